"""Dagster's view of the pipeline. `flowassets.defs.definitions` is the code location."""
