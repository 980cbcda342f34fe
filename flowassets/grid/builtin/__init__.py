"""The built-in system: NREL's RTS-GMLC benchmark as a highly renewable expansion problem."""

from flowassets.grid.builtin.system import built_in_network

__all__ = ["built_in_network"]
