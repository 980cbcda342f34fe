"""MATPOWER's case files. They are MATLAB programs, of which only the tables are read: nothing is executed."""

from flowassets.grid.reading.matpower.conversion import read_case
from flowassets.grid.reading.matpower.statements import is_case

__all__ = ["is_case", "read_case"]
