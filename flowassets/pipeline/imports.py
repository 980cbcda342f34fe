"""A quicker import of PyPSA, for which a short run waits longer than for its solves."""

import gc
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from types import ModuleType
from typing import Any

# Much of the time that a worker takes to start would go to these, which most runs never use.
# With each are the functions that PyPSA looks up on import, to call them only when it plots or samples.
SELDOM_USED = {
    "seaborn": ("boxplot", "histplot", "lineplot", "scatterplot", "violinplot"),
    "scipy.stats.qmc": ("Halton",),
    "matplotlib.pyplot": (),
    "plotly.express": (),
    "openpyxl": (),
    "tsam": (),
}
# The others are packages. They load when asked for their `__path__`, as `from ... import` does.
_PLAIN_MODULES = ("scipy.stats.qmc", "matplotlib.pyplot")


@contextmanager
def kept_for_good() -> Iterator[None]:
    """No garbage collection ever looks at what is imported meanwhile."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


@contextmanager
def seldom_used_deferred() -> Iterator[None]:
    """Those that are imported meanwhile load on first use."""
    deferred = {name: _Deferred(name) for name in SELDOM_USED if name not in sys.modules}
    sys.modules.update(deferred)
    yield
    for module in deferred.values():
        module.withdraw()


class _Deferred(ModuleType):
    """Stands in for a module. importlib's own LazyLoader would load it at the next import statement."""

    def __getattr__(self, attribute: str) -> Any:
        if attribute.startswith("__") and (attribute != "__path__" or self.__name__ in _PLAIN_MODULES):
            raise AttributeError(attribute)
        if attribute in SELDOM_USED[self.__name__]:
            return self._forwarding(attribute)
        return getattr(self._loaded(), attribute)

    def withdraw(self) -> None:
        if sys.modules.get(self.__name__) is self:
            del sys.modules[self.__name__]

    def _loaded(self) -> ModuleType:
        self.withdraw()
        return import_module(self.__name__)

    def _forwarding(self, function: str) -> Callable[..., Any]:
        def forward(*arguments: Any, **keywords: Any) -> Any:
            return getattr(self._loaded(), function)(*arguments, **keywords)

        forward.__module__ = self.__name__  # Seaborn tells its own functions by this.
        return forward
