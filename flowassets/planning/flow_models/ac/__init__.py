"""Planning under AC physics: the flow model, the branches' equations, and their rows in the model."""
