"""A study's `changes`: edits of a network, made in order."""

from flowassets.grid.changes.edits import apply
from flowassets.grid.changes.record import Made, forget, recorded

__all__ = ["Made", "apply", "forget", "recorded"]
