"""What is wrong with a user's input, said so that they can correct it."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import islice
from typing import Annotated, Literal

from pydantic import AliasChoices, Field


@dataclass(frozen=True)
class Problem:
    """One fault: the file it is in, the item it concerns, its cause and its remedy."""

    source: str
    item: str
    cause: str
    remedy: Annotated[str, Field(validation_alias=AliasChoices("remedy", "mend"))]
    severity: Literal["error", "warning"] = "error"

    @property
    def mend(self) -> str:
        """The remedy, under the name that released programs and stored requests know."""
        return self.remedy

    def __str__(self) -> str:
        return f"{self.source}: {self.item}: {self.cause}. {self.remedy}."


class InputError(ValueError):
    """Input that cannot be used, with every problem found in it."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


def raise_errors(problems: Iterable[Problem]) -> None:
    """Raise an InputError with all problems, each once, if any of them is an error."""
    distinct = list(dict.fromkeys(problems))
    if any(problem.severity == "error" for problem in distinct):
        raise InputError(distinct)


@contextmanager
def gathering(problems: list[Problem]) -> Iterator[None]:
    """Add the problems of a failing step to a list, and carry on."""
    try:
        yield
    except InputError as error:
        problems += error.problems


def nearest(word: str, choices: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The choice that a misspelt word most likely means, whatever its letter case."""
    by_folded = {choice.casefold(): choice for choice in choices}
    matches = get_close_matches(word.casefold(), by_folded, n=1, cutoff=cutoff)
    return by_folded[matches[0]] if matches else None


def suggest(word: str, choices: Collection[str]) -> str:
    """The remedy for an unknown name: its nearest match, or else the names there are."""
    if match := nearest(word, choices):
        return f"Write {match!r} if that is what you mean"
    return f"Use one of {first_few(choices, 15)}" if len(choices) else "Remove it"


def first_few(names: Collection[object], shown: int = 5) -> str:
    """The first names, quoted, and a count of the rest."""
    listed = ", ".join(repr(str(name)) for name in islice(names, shown))
    return f"{listed} and {len(names) - shown:,} more" if len(names) > shown else listed
