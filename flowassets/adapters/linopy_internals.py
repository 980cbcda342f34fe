"""All that flowassets takes from linopy beyond its public interface."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import linopy
from linopy.csr import Grid
from linopy.matrices import MatrixAccessor

__all__ = ["Grid", "MatrixAccessor", "as_dense", "clear_objective_value"]


def clear_objective_value(model: linopy.Model) -> None:
    model.objective._value = None


@contextmanager
def as_dense(model: linopy.Model) -> Iterator[None]:
    """PyPSA's models are dense. A sparse one refuses linopy's default arithmetic, and edits of its rows."""
    own = model.constraints
    model._sparse, model._constraints = False, _Editable(own.data, model)
    try:
        yield
    finally:
        model._sparse, model._constraints = True, linopy.Constraints(own.data, model)


class _Editable(linopy.Constraints):
    """Makes a constraint dense when it is asked for by name, so that the others cost no memory."""

    def __getitem__(self, names: Any) -> Any:
        if isinstance(names, str):
            self.add(self.data[names].mutable())
        return super().__getitem__(names)

    def __getattr__(self, name: str) -> Any:
        return self[super().__getattr__(name).name]
