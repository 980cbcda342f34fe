"""Layers of settings (defaults, a scenario, a point of a sweep), each validated where it is written.

A fault in the defaults is thus reported once, not once for every scenario.
"""

import os
import re
import reprlib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from flowassets.adapters import highs_options
from flowassets.study import horizon
from flowassets.study.function import Function
from flowassets.study.keys import BadKey, KeyPath, leaves, nested, plain
from flowassets.study.problems import InputError, Problem, gathering, suggest
from flowassets.study.projects import read_projects
from flowassets.study.settings import BUILT_IN, Change, Changes, Download, Scenario, Settings, SharedRegions

Layer = dict[KeyPath, Any]
Group = TypeVar("Group", bound=Settings)

MAX_PROBLEMS = 100
NETWORK = ("network",)
BUSMAP = ("busmap",)
PROJECTS = ("projects",)
_FLOW_MODELS = ("flow_models",)
FUNCTION = ("extra_functionality",)
# Either setting of a pair takes the place of the other.
_RIVALS = (("resolution", "segments"), ("clusters", "busmap"))
_VARIED = ("stress_tests", "periods", "conditions")
CHANGES = "changes"
# Groups whose keys are the user's own names, of which one may happen to be "changes".
_NAMED = (("solver", "options"), ("security", "groups"), *((group,) for group in _VARIED))


def stack(lower: Layer, upper: Layer) -> Layer:
    """The upper layer's settings over the lower's. A resolution displaces segments, a busmap clusters."""
    return {path: value for path, value in lower.items() if not displaces(upper, path)} | upper


def displaces(layer: Layer, path: KeyPath) -> bool:
    """Whether a layer overrules what lower layers say about a setting."""
    *group, name = path
    rivals = next((pair for pair in _RIVALS if name in pair), ())
    return path in layer or any(layer.get((*group, other)) is not None for other in rivals)


@dataclass
class LayerReader:
    """Reads the settings of one source and gathers all their problems."""

    source: str
    folder: Path
    known_models: Collection[str]
    problems: list[Problem] = field(default_factory=list)

    def complain(self, path: KeyPath, cause: str, remedy: str) -> None:
        self.problems.append(Problem(self.source, ".".join(path) or "settings", cause, remedy))
        if len(self.problems) >= MAX_PROBLEMS:
            cause = f"reading stopped after {MAX_PROBLEMS} problems"
            raise InputError([*self.problems, Problem(self.source, "settings", cause, "Correct these first")])

    def layer(self, settings: object, where: KeyPath) -> Layer:
        """Some settings of a scenario, with their values in the one form that the models hold."""
        layer = self.flatten(Scenario, settings, where)
        if NETWORK in layer:
            layer[NETWORK] = self._network(layer[NETWORK], (*where, *NETWORK))
        if layer.get(BUSMAP) is not None:
            layer[BUSMAP] = self._busmap(layer[BUSMAP], (*where, *BUSMAP))
        if PROJECTS in layer:
            layer[PROJECTS] = read_projects(self, layer[PROJECTS], (*where, *PROJECTS))
        if _FLOW_MODELS in layer:
            layer[_FLOW_MODELS] = self._flow_models(layer[_FLOW_MODELS], (*where, *_FLOW_MODELS))
        if FUNCTION in layer:
            layer[FUNCTION] = self._function(layer[FUNCTION], (*where, *FUNCTION))
        self._variations(layer, where)
        for path in layer:
            if path[-1] == CHANGES and path[:-1] not in _NAMED:
                layer[path] = self._changes(layer[path], (*where, *path))
        scenario = self.validate(Scenario, layer, where)
        if not scenario:
            return {}
        return {path: {} if value == {} else _look_up(scenario, path) for path, value in layer.items()}

    def flatten(self, model: type[Settings], settings: object, where: KeyPath) -> Layer:
        layer: Layer = {}
        for leaf in leaves(model, settings):
            if isinstance(leaf, BadKey):
                self.complain((*where, *leaf.path), leaf.cause, leaf.remedy)
            elif leaf[0] in layer:
                self.complain((*where, *leaf[0]), "is given twice", "Keep one of them")
            else:
                layer[leaf[0]] = leaf[1]
        return layer

    def validate(self, model: type[Group], layer: Layer, where: KeyPath) -> Group | None:
        try:
            return model.model_validate(nested(layer))
        except ValidationError as error:
            for fault in error.errors():
                path = tuple(map(str, fault["loc"]))
                # Pydantic appends the member of a union that it tried.
                path = next((known for known in layer if path[: len(known)] == known), path)
                self.complain((*where, *path), *_cause_and_remedy(fault))
            return None

    def scenario(self, layer: Layer, where: KeyPath) -> Scenario | None:
        """All layers as one scenario. Only then is it known which solver the options are for."""
        scenario = self.validate(Scenario, layer, where)
        if scenario and scenario.solver.name == "highs":
            for name, fault in highs_options.rejected(scenario.solver.options).items():
                self.complain((*where, "solver", "options", name), *fault)
        for path, cause, remedy in horizon.faults(scenario) if scenario else ():
            self.complain((*where, *path), cause, remedy)
        return scenario

    def _variations(self, layer: Layer, where: KeyPath) -> None:
        """Stress tests, periods and conditions."""
        varied = [path for path in layer if path[0] in _VARIED]
        for group, name in dict.fromkeys(path[:2] for path in varied):
            if not name or not name.isprintable():
                self.complain((*where, group), f"the name {name!r} is empty or not printable", "Rename it")
        years = dict.fromkeys(path[1] for path in varied if path[0] == "periods" and path[1].isdecimal())
        for earlier, later in pairwise(years):
            if int(later) < int(earlier):
                self.complain(
                    (*where, "periods", later), f"comes after {earlier}", "List the periods in order"
                )
        for path in varied:
            if path[2:] == NETWORK and layer[path] is not None:
                layer[path] = self._network(layer[path], (*where, *path))
            elif path[2:] == ("flow_model",) and isinstance(layer[path], str):
                layer[path] = self._flow_model(layer[path], (*where, *path))

    def _changes(self, value: object, where: KeyPath) -> Changes:
        """A single change may stand without its dash."""
        listed = value if isinstance(value, list | tuple) else [] if value is None else [value]
        found = []
        for number, written in enumerate(listed, start=1):
            place, before = (*where, str(number)), len(self.problems)
            own = written.model_dump(exclude_defaults=True) if isinstance(written, Change) else written
            layer = self.flatten(Change, own, place)
            if len(self.problems) == before and (change := self.validate(Change, layer, place)):
                found.append(change)
        return tuple(found)

    def _network(self, value: object, where: KeyPath) -> object:
        if isinstance(value, Download):
            return value
        if isinstance(value, Mapping):
            return self.validate(Download, self.flatten(Download, value, where), where) or BUILT_IN
        text = str(value).strip()
        if (
            isinstance(value, bool)
            or not isinstance(value, str | Path | int)
            or not text.isprintable()
            or not text
        ):
            remedy = (
                "Name one file or folder (in single quotes if it holds a \\); sweep `network` for several"
            )
            self.complain(where, f"{reprlib.repr(value)} is not a path", remedy)
        elif re.match(r"[A-Za-z]{2,}://", text):
            remedy = "In a study file, write `network: {url: https://..., sha256: ...}`"
            self.complain(where, "an address needs the file's checksum", remedy)
        elif plain(text) not in ("built_in", "builtin"):
            return Path(os.path.abspath(self.folder / os.path.expanduser(text)))  # noqa: PTH100, PTH111
        return BUILT_IN

    def _busmap(self, value: object, where: KeyPath) -> object:
        """Another scenario's regions are filled in once all scenarios are known."""
        if isinstance(value, Mapping) and list(value) == ["scenario"]:
            return SharedRegions(scenario=str(value["scenario"]))
        if isinstance(value, bool) or not isinstance(value, str | Path | int | float):
            self.complain(where, f"{reprlib.repr(value)} is not allowed", "Name a .csv file, or a scenario")
            return None
        is_file = Path(str(value)).suffix.lower() in (".csv", ".tsv", ".txt")
        return self._network(value, where) if is_file else SharedRegions(scenario=str(value))

    def _function(self, value: object, where: KeyPath) -> object:
        if value is None or callable(value):
            return value
        if isinstance(value, str | Path) and str(value).isprintable():
            with gathering(self.problems):
                return Function.read(str(value), self.folder)
        else:
            remedy = "Write `constraints.py`, or `constraints.py:my_function`"
            self.complain(where, f"{reprlib.repr(value)} names no function", remedy)
        return None

    def _flow_models(self, value: object, where: KeyPath) -> tuple[str, ...] | None:
        if value is None or value == "all":
            return None
        written = value if isinstance(value, list | tuple) else str(value).split(",")
        names = [self._flow_model(name, where) for name in map(str, written) if name.strip()]
        if not names:
            self.complain(where, "names no flow model", "Name at least one, or leave the key out for all")
        return tuple(dict.fromkeys(names))

    def _flow_model(self, written: str, where: KeyPath) -> str:
        name = written if written in self.known_models else plain(written)
        if name not in self.known_models:
            self.complain(where, f"{name!r} is not a flow model", suggest(name, self.known_models))
        return name


def _look_up(settings: Any, path: KeyPath) -> Any:
    for name in path:
        settings = settings[name] if isinstance(settings, dict) else getattr(settings, name)
    return settings


def _cause_and_remedy(fault: Mapping[str, Any]) -> tuple[str, str]:
    value = fault["input"]
    if fault["type"] == "value_error":
        cause, _, remedy = str(fault["ctx"]["error"]).rpartition(". ")
        return (cause, remedy) if cause else (remedy, "Correct it")
    if fault["type"] == "missing":
        return "is missing", "Add it"
    if value is None:
        return "has no value", "Give it one, or leave the key out"
    cause = f"{reprlib.repr(value)} is not allowed"
    if isinstance(value, list | dict):
        return cause, "Give one value; a list of values to compare belongs under `sweep`"
    if fault["type"] == "string_pattern_mismatch":
        return cause, "Write the 64 hexadecimal digits that `sha256sum` prints"
    if fault["type"] in ("float_parsing", "int_parsing"):
        return cause, "Write a plain number such as 1500 or 0.7: no unit, no comma"
    return cause, re.sub(r"^\w+ should", "It should", fault["msg"])
