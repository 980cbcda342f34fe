"""What a network says of the changes that were made to it, in meta["flowassets"]["changes"]."""

from typing import TYPE_CHECKING

from pydantic import BaseModel

from flowassets.study.problems import first_few
from flowassets.study.settings import Change

if TYPE_CHECKING:
    import pypsa


class Made(BaseModel):
    """One change, and what it touched."""

    where: str
    """Its place in the study, such as `changes.2`."""
    change: Change
    component: str
    """As PyPSA spells it."""
    names: list[str]
    words: str
    doubts: list[tuple[str, str]] = []
    """The cause and remedy of each warning."""

    def __str__(self) -> str:
        touched = "" if self.change.name else f": {first_few(self.names)}"
        return f"{self.where}: {self.words}{touched}"


def recorded(n: "pypsa.Network") -> list[Made]:
    return [Made.model_validate(made) for made in n.meta.get("flowassets", {}).get("changes", [])]


def record(n: "pypsa.Network", made: Made) -> None:
    n.meta.setdefault("flowassets", {}).setdefault("changes", []).append(
        made.model_dump(mode="json", exclude_defaults=True)
    )


def forget(n: "pypsa.Network") -> None:
    n.meta.get("flowassets", {}).pop("changes", None)
