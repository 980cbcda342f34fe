"""From arguments and flags to the scenarios that they mean."""

import logging
import os
from dataclasses import dataclass, field, replace
from pathlib import Path

from flowassets.planning import FLOW_MODELS
from flowassets.study import (
    BUILT_IN,
    InputError,
    Problem,
    Scenario,
    Study,
    built_in_study,
    load_study,
    revise,
)
from flowassets.study.problems import nearest, suggest
from flowassets.study.settings import Thresholds

logger = logging.getLogger(__name__)

STUDY_SUFFIXES = {".yaml", ".yml", ".json"}
COMMAND_LINE = "command line"
# Ours and linopy's. Whether one is installed takes seconds to find out, which a slip of the pen need not.
SOLVERS = (
    "barrier", "highs", "cbc", "copt", "cplex", "cuopt", "cupdlpx", "glpk", "gurobi", "knitro", "mindopt",
    "mosek", "pips", "scip", "xpress",
)  # fmt: skip


@dataclass(frozen=True)
class Flags:
    network: str | None = None
    clusters: int | None = None
    resolution: str | None = None
    segments: int | None = None
    models: str | None = None
    solver: str | None = None
    tolerance: float | None = None
    true_cost: bool = False
    secure: bool = False
    optimize_voltages: bool = False

    def changes(self) -> dict[str, object]:
        """The settings that were given, by their keys in a study."""
        models = (
            None if self.models is None else [name.strip() for name in self.models.split(",") if name.strip()]
        )
        is_file = self.network not in (None, BUILT_IN) and os.path.lexists(str(self.network))
        settings = {
            "network": str(Path(str(self.network)).absolute()) if is_file else self.network,
            "clusters": self.clusters,
            "resolution": self.resolution,
            "segments": self.segments,
            "flow_models": models,
            "solver.name": self.solver,
            "solver.tolerance": self.tolerance,
            "true_cost": self.true_cost or None,
            "security.n_minus_1": self.secure or None,
            "grid.whole_circuits": self.secure or None,
            "voltage.optimize": self.optimize_voltages or None,
        }
        return {key: value for key, value in settings.items() if value is not None}


@dataclass(frozen=True)
class Selection:
    scenarios: dict[str, Scenario]
    study: Path | None = None
    thresholds: Thresholds | None = None
    flags: dict[str, object] = field(default_factory=dict)
    others: dict[str, Scenario] = field(default_factory=dict)
    """The study's scenarios that were not picked."""


def select(source: Path | None, names: list[str], flags: Flags) -> Selection:
    """`source` is a study, a network or nothing."""
    if source and source.suffix.lower() in STUDY_SUFFIXES:
        study = read_study(source)
        chosen = {
            name: _revised(study.scenarios[name], flags, source) for name in _picked(study, names, source)
        }
        others = {name: scenario for name, scenario in study.scenarios.items() if name not in chosen}
        return Selection(chosen, source.resolve(), study.report, flags.changes(), others)
    if source and flags.network:
        raise _refusal(
            str(source), "is no study, and --network is given too", "Name a .yaml file, or one network"
        )
    flags = replace(flags, network=str(source)) if source else flags
    if flags.network is None:
        [(name, scenario)] = built_in_study().scenarios.items()
    else:
        name, scenario = Path(flags.network).absolute().stem, Scenario()
    return Selection({_name(names or [name]): _revised(scenario, flags, source)})


def read_study(path: Path) -> Study:
    study = load_study(path, FLOW_MODELS)
    if study.schedule:
        # Only Dagster can say what it accepts, and it takes a second to import.
        from flowassets.defs.resources import next_tick

        tick = next_tick(study.schedule, str(path))
        logger.info(
            "%s: under `flowassets ui`, its schedule fires next on %s", path, f"{tick:%a %Y-%m-%d %H:%M} UTC"
        )
    return study


def _revised(scenario: Scenario, flags: Flags, source: Path | None) -> Scenario:
    scenario = revise(scenario, changes, FLOW_MODELS) if (changes := flags.changes()) else scenario
    if (name := scenario.solver.name) not in SOLVERS:
        where = (COMMAND_LINE, "--solver") if flags.solver else (str(source), "solver.name")
        raise InputError([Problem(*where, f"{name!r} is not a known solver", suggest(name, SOLVERS))])
    return scenario


def _picked(study: Study, names: list[str], path: Path) -> list[str]:
    """A sweep's own name picks all of its scenarios."""
    picked, problems = list[str](), []
    for name in names:
        swept = [other for other in study.scenarios if other.startswith(f"{name}__")]
        picked += (found := [name] if name in study.scenarios else swept)
        if not found:
            problems.append(unknown_scenario(name, list(study.scenarios), path))
    if problems:
        raise InputError(problems)
    return picked or list(study.scenarios)


def unknown_scenario(name: str, known: list[str], source: Path) -> Problem:
    match, some = nearest(name, known), ", ".join(map(repr, known[:10]))
    remedy = (
        f"Write {match!r} if that is what you mean" if match else f"Name one that it has: {some or 'none'}"
    )
    return Problem(str(source), f"scenario {name!r}", "does not exist", remedy)


def _name(names: list[str]) -> str:
    if len(names) > 1:
        raise _refusal("--scenario", "is given several times, but there is no study", "Give one name")
    if not names[0].strip() or not names[0].isprintable():
        raise _refusal("--scenario", f"{names[0]!r} is no name", "Give a name of printable characters")
    return names[0]


def _refusal(item: str, cause: str, remedy: str) -> InputError:
    return InputError([Problem(COMMAND_LINE, item, cause, remedy)])
