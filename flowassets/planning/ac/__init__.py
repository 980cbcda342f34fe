"""Planning under AC physics: the branches' equations, their rows in the model, and the buses' voltages."""
