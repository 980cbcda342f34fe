"""Which plan to build, and what speaks against it. No time or other trait of the machine enters."""

from dataclasses import dataclass, field

from flowassets.report.data import ScenarioData
from flowassets.report.verdict import coverage, findings, headline, notices, security
from flowassets.report.verdict.choice import Choice
from flowassets.report.verdict.finding import Finding
from flowassets.report.verdict.layout import Layout
from flowassets.study.settings import Thresholds


@dataclass(frozen=True)
class Verdict:
    headline: str
    reason: str = ""
    recommended: str | None = None
    """The flow model whose plan to build; None unless it has passed every check that was made."""
    reference: str | None = None
    """The plan that the rest describes: the best that meets the thresholds, or else the nearest to them."""
    figures: dict[str, str] = field(default_factory=dict)
    builds: str = ""
    accounts: str = ""
    """How cost, investment and the objective relate."""
    findings: list[Finding] = field(default_factory=list)
    security: str = ""
    """What the N-1 check confirms."""
    passed: list[str] = field(default_factory=list)
    unchecked: list[str] = field(default_factory=list)
    nearest_linear: str | None = None
    alternative: str = ""
    """What to expect of the nearest linear model."""
    notices: list[str] = field(default_factory=list)
    """Plans that have failed, or are stale, damaged or outdated."""

    @property
    def failures(self) -> list[Finding]:
        return [finding for finding in self.findings if finding.blocks]

    @property
    def reservations(self) -> list[Finding]:
        return [finding for finding in self.findings if finding.objection and not finding.blocks]

    @property
    def objections(self) -> list[str]:
        return [finding.text for finding in self.failures + self.reservations]

    @property
    def next_steps(self) -> list[str]:
        """The remedies of the objections too."""
        return list(dict.fromkeys(finding.next_step for finding in self.findings if finding.next_step))

    @property
    def further_steps(self) -> list[str]:
        """Those that are no objection's remedy."""
        remedies = {finding.next_step for finding in self.findings if finding.objection}
        return [step for step in self.next_steps if step not in remedies]

    @property
    def coverage(self) -> list[str]:
        return coverage.sentences(self.passed, self.unchecked)

    def text(self, width: int = 80) -> str:
        page = Layout(width)
        page.paragraph(f"{self.headline} {self.reason}")
        page.figures(self.figures)
        self.explain(page)
        page.paragraph(*self.notices)
        return str(page)

    def explain(self, page: Layout) -> None:
        page.paragraph(*self.builds.splitlines())
        page.paragraph(self.accounts)
        page.items("Why it is not ready:", [(found.text, found.next_step) for found in self.failures])
        page.items("Reservations:", [(found.text, found.next_step) for found in self.reservations])
        page.paragraph(self.security)
        page.paragraph(*self.coverage)
        page.paragraph(self.alternative)
        page.items("What to run next:", [(step, "") for step in self.further_steps])


def judge(data: ScenarioData, thresholds: Thresholds) -> Verdict:
    if not data.plans:
        return Verdict("No flow model has a current result.", notices=notices.of(data))
    choice = Choice(data, thresholds)
    found, model = findings.of(choice), choice.reference
    return Verdict(
        *headline.decision(choice, found),
        recommended=None if any(finding.blocks for finding in found) else choice.recommended,
        reference=model,
        figures=headline.figures(data, model),
        builds=headline.builds(data, model),
        accounts=headline.accounts(data, model),
        findings=found,
        security=security.statement(data, model),
        passed=coverage.passed(choice),
        unchecked=coverage.unchecked(data, model),
        nearest_linear=choice.nearest_linear,
        alternative=headline.alternative(choice),
        notices=notices.of(data),
    )
