"""What can go wrong with a results folder."""

from pathlib import Path

from flowassets.study import InputError, Problem


class SupersededError(RuntimeError):
    """The stage that a result is computed from is missing, or another run replaced it meanwhile."""


def refusal(source: Path | str, item: str, cause: str, mend: str) -> InputError:
    """The error for a request that the folder cannot meet."""
    return InputError([Problem(str(source), item, cause, mend)])
