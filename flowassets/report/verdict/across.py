"""One verdict on several scenarios: which to build, what they share, and where they differ."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from flowassets.report import regions, settings
from flowassets.report.data import Row, ScenarioData
from flowassets.report.verdict import Verdict, coverage, headline, security
from flowassets.report.verdict.finding import Finding
from flowassets.report.verdict.headline import plan_of
from flowassets.report.verdict.layout import Layout
from flowassets.study.quantities import listed, percent, quantity

# Scenarios that differ only in these plan the same future in different ways, and so are rivals.
_METHOD = (
    "scenario", "flow_models", "security_", "grid_whole_circuits", "grid_max_loading", "grid_max_angle_deg",
    "voltage_", "losses_tangents", "iteration_", "solver_", "ac_slack", "ac_tolerance", "ac_max",
    "true_cost", "stress_tests", "projects",
)  # fmt: skip
_MOST_NAMED = 3

Verdicts = Mapping[str, Verdict]


class Shared(NamedTuple):
    """The findings of one topic, told by the gravest."""

    finding: Finding
    scenario: str
    scope: str
    """The scenarios that have it, in words."""


@dataclass(frozen=True)
class Comparison:
    headline: str
    reason: str
    recommended: str | None = None
    """The scenario whose plan to build, where all plan the same future."""
    builds: str = ""
    problems: list[Shared] = field(default_factory=list)
    coverage: list[str] = field(default_factory=list)
    further_steps: list[str] = field(default_factory=list)
    regions: str = ""
    """A warning if the scenarios' regions differ."""

    def text(self, verdicts: Verdicts, table: str, width: int = 80) -> str:
        page = Layout(width)
        page.paragraph(f"{self.headline} {self.reason}")
        page.verbatim(table)
        page.paragraph(self.regions)
        if self.recommended:
            verdicts[self.recommended].explain(page)
            others = [
                (f"{name}: {verdict.headline} {verdict.reason} {verdict.alternative}", "")
                for name, verdict in verdicts.items()
                if name != self.recommended
            ]
            page.items("The other scenarios:", others)
        else:
            page.paragraph(self.builds)
            for title, blocks in (("Why plans are not ready:", True), ("Reservations:", False)):
                found = [problem for problem in self.problems if problem.finding.blocks == blocks]
                page.items(title, [(f"{p.scope}: {p.finding.text}", p.finding.next_step) for p in found])
            page.paragraph(*self.coverage)
            page.items("What to run next:", [(step, "") for step in self.further_steps])
        page.paragraph(*notices(verdicts))
        return str(page)


def compare(scenarios: Sequence[ScenarioData], verdicts: Verdicts) -> Comparison:
    planned = [data for data in scenarios if verdicts[data.name].reference]
    if not planned:
        return Comparison("No scenario has a current result.", "")
    judged = {data.name: verdicts[data.name] for data in planned}
    rivals = _rivals(planned)
    picks = [pick for group in rivals if len(group) > 1 and (pick := _secure_one(group, judged))]
    if len(rivals) == 1 and picks:
        [pick] = picks
        own = judged[pick.name]
        problems = [Shared(finding, pick.name, "") for finding in own.reservations]
        title = f"Recommended: {plan_of(str(own.reference))} of scenario {pick.name}."
        reason = _why(pick, planned, judged)
        return Comparison(title, reason, pick.name, own.builds, problems, own.coverage, own.further_steps)
    return Comparison(
        _readiness(judged),
        _differences(planned, judged, picks, is_one_future=len(rivals) == 1),
        builds=_builds(planned, judged),
        problems=_problems(judged),
        coverage=_coverage(judged),
        further_steps=_common(verdict.further_steps for verdict in judged.values()),
        regions=regions.warning(planned),
    )


def _plan(data: ScenarioData, verdicts: Verdicts) -> Row:
    return data.plans[str(verdicts[data.name].reference)]


def _rivals(scenarios: list[ScenarioData]) -> list[list[ScenarioData]]:
    """Groups that plan the same future. The key of the network stands for its file and its shaping."""
    groups = defaultdict(list)
    for data in scenarios:
        assumed = {key: value for key, value in settings.of(data).items() if not key.startswith(_METHOD)}
        groups[repr(assumed | {"network": data.size["network_key"]})].append(data)
    return list(groups.values())


def _secure_one(rivals: list[ScenarioData], verdicts: Verdicts) -> ScenarioData | None:
    """Of the plans that are ready and verified as secure, the most complete, and then the cheapest."""

    def summary(data: ScenarioData) -> Row:
        return security.summary_of(data, str(verdicts[data.name].reference))

    def rank(data: ScenarioData) -> tuple[float, ...]:
        own, outages = settings.of(data), summary(data)
        return (
            outages["branches_without_outage"] + outages["unmonitored_branches"],
            len(security.splits(data, outages["flow_model"])),
            outages["emergency_rating_pu"],
            not own.get("grid_whole_circuits"),
            not own.get("voltage_optimize"),
            _plan(data, verdicts)["total_cost_eur"],
        )

    secure = [data for data in rivals if verdicts[data.name].recommended and summary(data).get("is_secure")]
    return min(secure, key=rank, default=None)


def _why(pick: ScenarioData, scenarios: list[ScenarioData], verdicts: Verdicts) -> str:
    own = settings.of(pick)
    traits = {
        "is verified as N-1 secure": True,
        "is in whole circuits": own.get("grid_whole_circuits"),
        "has planned voltages": own.get("voltage_optimize"),
    }
    sentences = [
        "The scenarios plan the same system in different ways.",
        f"This plan {listed([trait for trait, holds in traits.items() if holds])}.",
    ]
    other = min((d for d in scenarios if d is not pick), key=lambda d: _plan(d, verdicts)["total_cost_eur"])
    base = _plan(other, verdicts)["total_cost_eur"]
    extra = _plan(pick, verdicts)["total_cost_eur"] - base
    if abs(extra) > 1e-4 * abs(base) > 0:
        failures = [finding.topic for finding in verdicts[other.name].failures]
        sentences.append(
            f"It costs {quantity(abs(extra), 'EUR')} {pick.period} ({percent(100 * abs(extra / base))}) "
            f"{'more' if extra > 0 else 'less'} than the plan of {other.name}"
            f"{f', which {listed(failures, _MOST_NAMED)}' if failures else ''}."
        )
    return " ".join(sentences)


def _readiness(verdicts: Verdicts) -> str:
    ready = [name for name, verdict in verdicts.items() if verdict.recommended]
    if len(verdicts) == 1:
        return next(iter(verdicts.values())).headline
    if not ready:
        return f"Not ready to build: {'both' if len(verdicts) == 2 else f'all {len(verdicts):,}'} plans."
    if len(ready) == len(verdicts):
        return "Each scenario has a plan that is ready to build."
    if len(ready) == 1:
        return f"Only the plan of scenario {ready[0]} is ready to build."
    return f"{len(ready):,} of {len(verdicts):,} scenarios have a plan that is ready to build."


def _differences(
    scenarios: list[ScenarioData], verdicts: Verdicts, picks: list[ScenarioData], *, is_one_future: bool
) -> str:
    if len(scenarios) == 1:
        return f"Only {scenarios[0].name} has a result. {verdicts[scenarios[0].name].reason}"
    varied = list(settings.varied(scenarios))
    sentences = [f"The scenarios differ in: {'; '.join(varied)}."] if varied else []
    if len({data.period for data in scenarios}) == 1:
        costs = {data.name: _plan(data, verdicts)["total_cost_eur"] for data in scenarios}
        cheapest, dearest = (quantity(cost(costs.values()), "EUR") for cost in (min, max))
        amount = f"of {cheapest}" if cheapest == dearest else f"from {cheapest} to {dearest}"
        sentences.append(f"Their plans have a cost {amount} {scenarios[0].period}.")
    if picks:
        names = listed([data.name for data in picks], _MOST_NAMED)
        sentences.append(f"Where scenarios plan the same system, take the verified secure plan: {names}.")
    elif is_one_future:
        sentences.append("None has both passed its checks and been verified as N-1 secure.")
    return " ".join(sentences)


def _builds(scenarios: list[ScenarioData], verdicts: Verdicts) -> str:
    """The least and the most that the plans add of each technology."""
    by_technology: dict[str, list[Row]] = defaultdict(list)
    for data in scenarios:
        for row in data.rows("builds", flow_model=verdicts[data.name].reference):
            by_technology[row["technology"]].append(row)

    def span(rows: list[Row]) -> str:
        column, unit = next((size for size in headline.SIZES if rows[0][size[0]]), headline.SIZES[0])
        sizes = [row[column] or 0 for row in rows]
        least, most = quantity(min(sizes), unit), quantity(max(sizes), unit)
        if len(rows) < len(scenarios):
            return f"0 to {most}"
        same_unit = most.partition(" ")[2]
        return most if least == most else f"{least.removesuffix(f' {same_unit}')} to {most}"

    ranked = sorted(by_technology.values(), key=lambda rows: -sum(row["annual_cost_eur"] for row in rows))
    return headline.building([(rows[0], span(rows)) for rows in ranked], "The plans build")


def _problems(verdicts: Verdicts) -> list[Shared]:
    topics: dict[tuple[bool, str], dict[str, Finding]] = defaultdict(dict)
    for name, verdict in verdicts.items():
        for finding in verdict.failures + verdict.reservations:
            topics[finding.blocks, finding.topic or finding.objection].setdefault(name, finding)
    problems, short = [], settings.short_names(list(verdicts))
    for found in topics.values():
        worst = max(found, key=lambda name: found[name].size)
        if len(found) == len(verdicts) > 1:
            scope = "In both scenarios" if len(found) == 2 else f"In all {len(found):,} scenarios"
        elif len(found) <= _MOST_NAMED:
            scope = f"In {listed([short[name] for name in found])}"
        else:
            scope = f"In {len(found):,} of {len(verdicts):,} scenarios"
        if len({finding.text for finding in found.values()}) > 1:
            scope += f", {'worst in' if found[worst].size else 'such as'} {short[worst]}"
        problems.append(Shared(found[worst], worst, scope))
    # Load that is shed weighs most, whichever scenario sheds it.
    return sorted(problems, key=lambda p: (not p.finding.blocks, "sheds" not in p.finding.objection))


def _coverage(verdicts: Verdicts) -> list[str]:
    """What all have passed, and what any leaves unchecked."""
    unchecked = (item.partition(" (the largest")[0] for v in verdicts.values() for item in v.unchecked)
    return coverage.sentences(_common(v.passed for v in verdicts.values()), list(dict.fromkeys(unchecked)))


def _common(lists: Iterable[list[str]]) -> list[str]:
    first, *others = lists
    return [item for item in first if all(item in other for other in others)]


def notices(verdicts: Verdicts) -> list[str]:
    having = defaultdict(list)
    for name, verdict in verdicts.items():
        for notice in verdict.notices:
            having[notice].append(name)
    return [f"In {listed(names, _MOST_NAMED)}: {notice}" for notice, names in having.items()]
