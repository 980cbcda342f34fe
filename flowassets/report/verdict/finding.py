"""One thing that the verdict has found."""

from typing import NamedTuple


class Finding(NamedTuple):
    objection: str = ""
    next_step: str = ""
