"""The flow models by name: the built-in ones, those of installed packages, and those that a script adds."""

import hashlib
import inspect
import logging
import re
import sys
from collections.abc import Iterator, Mapping
from importlib.metadata import entry_points
from types import ModuleType

from flowassets.planning.flow_models.ac.model import AC
from flowassets.planning.flow_models.linear import CapacityAware, Lossless, Lossy, LossyTransport, Transport
from flowassets.planning.formulation.flow_model import FlowModel
from flowassets.study.flow_models import DESCRIPTIONS

logger = logging.getLogger(__name__)

BUILT_IN = {
    model.name: model
    for model in (
        Transport("transport"),
        LossyTransport("lossy_transport"),
        Lossless("lossless"),
        Lossless("iterative_lossless", repeats="lossless"),
        Lossy("lossy"),
        Lossy("iterative_lossy", repeats="lossy"),
        CapacityAware("capacity_aware"),
        CapacityAware("iterative_capacity_aware", repeats="capacity_aware"),
        AC("ac"),
    )
}
ENTRY_POINTS = "flowassets.flow_models"
# A name becomes a folder, a partition key and a word in a list on the command line.
_NAME = re.compile(r"(?!all$)[a-z][a-z0-9_]{0,63}")


class Registry(Mapping[str, FlowModel]):
    """Other packages' models are loaded when it is first read, since those packages import this one."""

    def __init__(self) -> None:
        self._added: dict[str, FlowModel] = {}
        self._loaded = False

    def __getitem__(self, name: str) -> FlowModel:
        if name in BUILT_IN:
            return BUILT_IN[name]
        return self._added[name] if name in self._added else self._others()[name]

    def __contains__(self, name: object) -> bool:
        return name in DESCRIPTIONS or name in self._others()

    def __iter__(self) -> Iterator[str]:
        return iter([*DESCRIPTIONS, *self._others()])

    def __len__(self) -> int:
        return len(DESCRIPTIONS) + len(self._others())

    def describe(self, name: str) -> str:
        """A line on a model. For one that is not built in, the first of its class's docstring."""
        if name in DESCRIPTIONS:
            return DESCRIPTIONS[name]
        model = self[name]
        if model.repeats:
            return f"{model.repeats}, repeated with the planned impedances"
        return (type(model).__doc__ or "").strip().partition("\n")[0].removesuffix(".")

    def add(self, model: FlowModel) -> None:
        known = BUILT_IN | self._added
        if not isinstance(model, FlowModel):
            raise TypeError(
                f"Register an instance of a FlowModel, such as MyModel('my_model'), not {model!r}."
            )
        if type(model).add_flows is FlowModel.add_flows:
            raise TypeError(f"The flow model {model.name!r} does not define add_flows(branches).")
        if not _NAME.fullmatch(model.name):
            raise ValueError(
                f"{model.name!r} cannot name a flow model. Use small letters, digits and _, and not 'all'."
            )
        # A notebook's cell may be run again.
        if model.name in known and _class_name(known[model.name]) != _class_name(model):
            raise ValueError(f"The flow model {model.name!r} exists already. Choose another name.")
        if model.name in BUILT_IN:
            raise ValueError(f"The flow model {model.name!r} is built in. Choose another name.")
        if model.repeats is not None:
            first = known.get(model.repeats)
            if first is None or first.iterative or _class_name(first) != _class_name(model):
                raise ValueError(
                    f"{model.name!r} shares its first solve with {model.repeats!r}. "
                    "Register that first, as a model of the same class that repeats none."
                )
        self._added[model.name] = model

    def digest(self, name: str) -> str | None:
        """For a model that is not built in, what changes with its fields and the files of its classes."""
        if name in DESCRIPTIONS:
            return None
        modules = dict.fromkeys(kind.__module__ for kind in type(self[name]).__mro__)
        own = [module for module in modules if module.partition(".")[0] not in ("flowassets", "builtins")]
        return hashlib.sha256(repr([self[name], *map(_source, own)]).encode()).hexdigest()

    def _others(self) -> dict[str, FlowModel]:
        if not self._loaded:
            self._loaded = True
            for entry in sorted(entry_points(group=ENTRY_POINTS), key=lambda entry: entry.name):
                try:
                    loaded = entry.load()
                    if not isinstance(loaded, ModuleType):
                        self.add(loaded)
                except Exception as error:  # One broken package must not stop every command.
                    logger.warning("The flow models of %s cannot be loaded: %r", entry.value, error)
        return self._added


FLOW_MODELS = Registry()


def register_flow_model(model: FlowModel) -> None:
    """Make a flow model known by its name in this process.

    Studies also run in other processes. They find the models of a module that its package names as an
    entry point in the group `flowassets.flow_models`.
    """
    FLOW_MODELS.add(model)


def _class_name(model: FlowModel) -> tuple[str, str]:
    return type(model).__module__, type(model).__qualname__


def _source(module: str) -> str:
    try:
        return inspect.getsource(sys.modules[module])
    except (KeyError, OSError, TypeError):
        return module
