"""The machine that runs the work: its cores, memory and signals, and compiling for it."""
