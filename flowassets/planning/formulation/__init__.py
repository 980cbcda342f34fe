"""One solve's optimisation problem: built from a network and a flow model, and read back into the network."""
