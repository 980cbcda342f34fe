"""The adapter does what it says to the installed linopy."""

import linopy
import pandas as pd
import pytest

from flowassets.adapters import linopy_internals


@pytest.fixture
def model():
    with linopy.options as options:
        options(semantics="v1")
        model = linopy.Model(sparse=True)
        x = model.add_variables(0, coords=[pd.Index(["a", "b"], name="name")], name="x")
        model.add_constraints(x >= 1, name="least")
        model.add_constraints(x <= 9, name="most")
        model.add_objective(x.sum())
    return model


def test_a_sparse_model_can_be_edited_and_stays_sparse_elsewhere(model):
    with linopy_internals.as_dense(model):
        assert not model.sparse
        model.constraints.least.update(rhs=3)
    assert model.sparse
    assert isinstance(model.constraints["most"], linopy.CSRConstraint)
    assert linopy_internals.MatrixAccessor(model).b.tolist() == [3, 3, 9, 9]


def test_the_objectives_value_can_be_cleared(model):
    model.objective.set_value(2.0)
    linopy_internals.clear_objective_value(model)
    assert model.objective.value is None
