"""From a path or an address to a PyPSA network, with nothing dropped or filled in silence."""
