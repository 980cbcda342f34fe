"""Read, check, simplify, cluster and resample a PyPSA network."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from flowassets.grid.reading.sources import checksum, locate

if TYPE_CHECKING:
    from flowassets.grid.checks import check_network
    from flowassets.grid.reading.network import read_network

__all__ = ["check_network", "checksum", "locate", "read_network"]

# Loaded on first use: PyPSA takes seconds to import, and a checksum does not need it.
_HOMES = {"check_network": "checks", "read_network": "reading.network"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
