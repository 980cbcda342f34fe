"""Every row of every flow model on one tiny network, against the text in stored_models/.

After an intended change, write them again with `python -m flowassets_tests.planning.test_stored_models` and
read the difference. A changed row changes plans, so it also needs a new version of the method.
"""

from pathlib import Path

import numpy as np
import pytest

from flowassets.grid.normalise import normalise
from flowassets.planning import FLOW_MODELS
from flowassets.planning.formulation.capacities import of_grid
from flowassets.planning.formulation.inputs import Inputs
from flowassets.planning.formulation.model import formulate
from flowassets.planning.state import State, optimised_capacities
from flowassets.study import Scenario
from flowassets_tests import networks

FOLDER = Path(__file__).with_name("stored_models")
BUILT_IN = [name for name in FLOW_MODELS if FLOW_MODELS.digest(name) is None]


def network():
    """A cycle of an extendable line, a fixed one and a phase shifter, beside an HVDC link.

    At 100 kV, 1 Ω is 1e-4 per unit on 1 MVA.
    """
    n = networks.blank("a", "b", "c")
    n.buses["v_nom"] = 100.0
    n.snapshot_weightings.loc[:, :] = 2.0
    growth = {"s_nom_extendable": True, "s_nom_min": 100, "s_nom_max": 400, "capital_cost": 7}
    n.add("Line", "ab", bus0="a", bus1="b", r=1, x=10, s_nom=100, length=200, **growth)
    n.add("Line", "bc", bus0="b", bus1="c", r=2, x=5, s_nom=200, length=100)
    n.add("Transformer", "ca", bus0="c", bus1="a", r=0.01, x=0.1, s_nom=250, phase_shift=1)
    n.add("Link", "dc", bus0="a", bus1="c", carrier="DC", p_nom=50, p_min_pu=-1, length=1000)
    n.add("Generator", "g", bus="a", p_nom=500, marginal_cost=10)
    n.add("Load", "d", bus="b", p_set=150)
    return normalise(n)


def model_of(name):
    """The only solve of a flow model or, if it iterates, the last one after "ab" has doubled."""
    flow_model, n, state = FLOW_MODELS[name], network(), State()
    if flow_model.iterative:
        previous = n.copy()
        previous.lines["s_nom_opt"] = 200.0
        previous.transformers["s_nom_opt"], previous.links["p_nom_opt"] = 250.0, 50.0
        state = State(capacities=optimised_capacities(previous), fixed=of_grid(previous), grid_fixed=True)
    return formulate(Inputs(n, flow_model, Scenario(losses={"tangents": 2})), state).n.model


def as_text(model):
    """The objective, the bounds and the rows, by name, in an order that no numbering affects."""
    arrays = model.matrices
    columns = [_name(*model.variables.get_label_position(int(label))) for label in arrays.vlabels]

    def terms(coefficients):
        named = sorted((columns[j], coefficients[j]) for j in np.flatnonzero(coefficients))
        return " ".join(f"{coefficient:+.6g} {column}" for column, coefficient in named)

    bounds = zip(arrays.lb + 0.0, columns, arrays.ub + 0.0, strict=True)
    rows = [
        f"{_name(*model.constraints.get_label_position(int(label)))}: {terms(row)} {sense} {rhs:.6g}"
        for label, row, sense, rhs in zip(
            arrays.clabels, arrays.A.toarray(), arrays.sense, arrays.b + 0.0, strict=True
        )
    ]
    limits = sorted(f"{column} in [{lower:.6g}, {upper:.6g}]" for lower, column, upper in bounds)
    return "\n".join([f"minimise {terms(arrays.c)}", "", *limits, "", *sorted(rows), ""])


def _name(group, position):
    return f"{group}({', '.join(str(label) for dim, label in position.items() if dim != 'snapshot')})"


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_flow_model_has_its_stored_rows(name):
    assert as_text(model_of(name)) == (FOLDER / f"{name}.txt").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("name", "row"),
    [
        # 5 % in 1000 km are 1 % on "ab" and 0.5 % on "bc", and the HVDC link has no part at "b".
        ("lossy_transport", "+0.995 Line-backward(bc) +0.99 Line-forward(ab) -1 Line-forward(bc) = 150"),
        # Reactances of 10, 5 and 4 Ω, over the largest; then with "ab" at 5 Ω.
        ("lossless", "+1 Line-s(ab) +0.5 Line-s(bc) +0.4 Transformer-s(ca) = -17.4533"),
        ("iterative_lossless", "+1 Line-s(ab) +1 Line-s(bc) +0.8 Transformer-s(ca) = -34.9066"),
        # The tangent to 1e-4 p² at 0.7 × 400 MW.
        ("lossy", "+1 Line-loss(ab) -0.056 Line-s(ab) > -7.84"),
        # The plane of 0.01 p²/P at the loading 0.7 × 2 / 2.5.
        ("capacity_aware", "+1 Line-loss(ab) -0.0112 Line-s(ab) +0.003136 Line-s_nom(ab) > 0"),
    ],
)
def test_the_stored_rows_are_those_found_by_hand(name, row):
    assert f" {row}\n" in (FOLDER / f"{name}.txt").read_text(encoding="utf-8")


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for name in BUILT_IN:
        (FOLDER / f"{name}.txt").write_text(as_text(model_of(name)), encoding="utf-8")
