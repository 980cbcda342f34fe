"""One thing that the verdict has found."""

from typing import NamedTuple


class Finding(NamedTuple):
    objection: str = ""
    """A short sentence that can stand alone. Without one, the finding is only a step to take."""
    next_step: str = ""
    """What removes the objection. A setting stands in backticks, as a study would have it."""
    detail: str = ""
    topic: str = ""
    """What the plan does, without figures, such as "sheds load". Scenarios are compared by it."""
    blocks: bool = False
    """Whether the plan has failed a check, and so is not ready to build. The others are reservations."""
    size: float = 0
    """Ranks the findings of one topic across scenarios."""

    @property
    def text(self) -> str:
        return f"{self.objection} {self.detail}".strip()
