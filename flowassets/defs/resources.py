"""The one resource: which study, which results folder, and where the work is done."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import Self

import dagster as dg
from pydantic import Field, PrivateAttr

from flowassets.defs import history, internals
from flowassets.pipeline import catalog, remote, sharing
from flowassets.pipeline.case import Case, cases_of
from flowassets.planning import FLOW_MODELS
from flowassets.results import ResultsFolder, atomic
from flowassets.results.layout import LAST_SCHEDULE
from flowassets.study import InputError, Problem, Scenario, Study, built_in_study, load_study
from flowassets.study.settings import Thresholds

POOL = "flowassets"


def next_tick(cron: str, source: str) -> datetime:
    """When a study's schedule fires next. Raises InputError unless Dagster accepts it."""
    if tick := internals.next_tick(cron):
        return tick
    cause = f"{cron!r} is no cron expression, or never fires"
    remedy = 'Write minute, hour, day, month and weekday in quotes, such as "0 2 * * mon-fri"'
    raise InputError([Problem(source, "schedule", cause, remedy)])


class Project(dg.ConfigurableResource):
    """A study and its results."""

    out: str = Field(description="The results folder.")
    study: str | None = Field(
        default=None, description="The study file. Without one, the folder's own scenarios."
    )
    dask: str | None = Field(
        default=None, description="Address of a Dask scheduler whose workers share the folder."
    )
    force: bool = Field(default=False, description="Compute the selected assets even if they are up to date.")
    outdated: bool = Field(default=False, description="Compute the selected assets if they are outdated.")
    case: str | None = Field(
        default=None, description="Set by `flowassets run`: a scenario with its flags applied."
    )

    _cases: dict[str, Case] = PrivateAttr(default_factory=dict)

    @classmethod
    def at(cls, out: Path | str, study: Path | str | None = None, dask: str | None = None) -> Self:
        """With absolute paths, since runs have other working directories."""
        absolute = str(Path(study).resolve()) if study else None
        return cls(out=str(Path(out).resolve()), study=absolute, dask=dask or None)

    @classmethod
    def from_environment(cls) -> Self:
        out, study, dask = (os.environ.get(f"FLOWASSETS_{name}") for name in ("OUT", "STUDY", "DASK"))
        return cls.at(out or "results", study, dask)

    @contextmanager
    def yield_for_execution(self, context: dg.InitResourceContext) -> Iterator[Self]:
        self._cases = {}
        # The command that sets `case` has prepared the folder.
        run, folder = context.run, self.folder if self.case else ResultsFolder.create(self.out)
        if run:
            history.mark_alive(folder, run.run_id)
        yield self

    @property
    def folder(self) -> ResultsFolder:
        return ResultsFolder(self.out)

    @property
    def study_path(self) -> Path | None:
        return Path(self.study) if self.study else None

    def read_study(self) -> Study | None:
        if self.study is None:
            return None
        study = load_study(self.study, FLOW_MODELS)
        if study.schedule:
            next_tick(study.schedule, self.study)
        return study

    def schedule(self) -> str | None:
        """The study's cron expression. While the study has an error, the one that it had before."""
        kept = Path(self.out) / LAST_SCHEDULE
        try:
            cron = study.schedule if (study := self.read_study()) else None
        except InputError:
            return (kept.read_text(encoding="utf-8") or None) if kept.exists() else None
        with suppress(OSError), atomic.replacing(kept) as aside:
            aside.write_text(cron or "", encoding="utf-8")
        return cron

    def thresholds(self) -> Thresholds | None:
        return study.report if (study := self.read_study()) else None

    def scenarios(self) -> dict[str, Scenario]:
        """Those of the study, or else those of the folder, or else the built-in one."""
        if study := self.read_study():
            return study.scenarios
        requests, removed = catalog.requests(self.folder), self.folder.removed_scenarios()
        known = {name: request.case.scenario for name, request in requests.items() if name not in removed}
        return known or built_in_study().scenarios

    def case_of(self, name: str) -> Case:
        """A scenario as it was when this run first needed it, so that all steps agree."""
        if name not in self._cases:
            self._cases[name] = Case.model_validate_json(self.case) if self.case else self._look_up(name)
        return self._cases[name]

    def runs_at_once(self) -> int:
        """As many as there are workers, or as solves fit in this machine's cores and memory."""
        if self.dask:
            return max(remote.workers(self.dask), 1)
        cases = (request.case for request in catalog.requests(self.folder).values())
        return sharing.side_by_side(self.folder, [(case, case.partitions()) for case in cases])

    def _look_up(self, name: str) -> Case:
        scenario, study = (self.scenarios().get(name), self.study_path)
        if (scenario is None or study is None) and (known := catalog.request(self.folder, name)):
            scenario, study = known.case.scenario, known.case.study
        if scenario is None:
            remedy = "Add it to the study, or choose another partition"
            raise InputError(
                [Problem(self.study or self.out, f"scenario {name!r}", "does not exist", remedy)]
            )
        cases, problems = cases_of({name: scenario}, study)
        if problems:
            raise InputError(problems)
        return cases[0]
