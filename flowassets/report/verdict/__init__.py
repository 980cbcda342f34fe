"""Which plan to build, and what speaks against it. No time or other trait of the machine enters."""

import textwrap
from dataclasses import dataclass, field

from flowassets.report.data import ScenarioData
from flowassets.report.verdict import findings, headline, notices, security
from flowassets.report.verdict.choice import Choice
from flowassets.study.settings import Thresholds

_SOUND = "Nothing that was checked."


@dataclass(frozen=True)
class Verdict:
    headline: str
    reason: str = ""
    recommended: str | None = None
    """The flow model whose plan to build."""
    reference: str | None = None
    """The plan that the rest describes: the recommended one, or else the nearest to the thresholds."""
    figures: dict[str, str] = field(default_factory=dict)
    builds: str = ""
    security: str = ""
    """What the N-1 check confirms, and which outages it does not cover."""
    objections: list[str] = field(default_factory=list)
    nearest_linear: str | None = None
    alternative: str = ""
    """What to expect of the nearest linear model."""
    next_steps: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    """Plans that have failed, or are stale, damaged or outdated."""

    def text(self, width: int = 80) -> str:
        def paragraph(text: str, bullet: str = "") -> str:
            indent = " " * len(bullet)
            return textwrap.fill(
                text, width, initial_indent=bullet, subsequent_indent=indent, break_on_hyphens=False
            )

        def items(title: str, sentences: list[str]) -> list[str]:
            return [title, *(paragraph(sentence, "  - ") for sentence in sentences)] if sentences else []

        parts = [
            [paragraph(f"{self.headline} {self.reason}")],
            [f"  {label:<16}{value}" for label, value in self.figures.items()],
            [paragraph(self.builds)],
            [paragraph(self.security)],
            items("What speaks against it:", self.objections or [_SOUND] * bool(self.reference)),
            [paragraph(self.alternative)],
            items("What to run next:", self.next_steps),
            [paragraph(notice) for notice in self.notices],
        ]
        return "\n\n".join(filter(None, map("\n".join, parts)))


def judge(data: ScenarioData, thresholds: Thresholds) -> Verdict:
    if not data.plans:
        return Verdict("No flow model has a current result.", notices=notices.of(data))
    choice = Choice(data, thresholds)
    found = findings.of(choice)
    return Verdict(
        *headline.decision(choice),
        recommended=choice.recommended,
        reference=choice.reference,
        figures=headline.figures(data, choice.reference),
        builds=headline.builds(data, choice.reference),
        security=security.statement(data, choice.reference),
        objections=[finding.objection for finding in found if finding.objection],
        nearest_linear=choice.nearest_linear,
        alternative=headline.alternative(choice),
        next_steps=[finding.next_step for finding in found if finding.next_step],
        notices=notices.of(data),
    )
