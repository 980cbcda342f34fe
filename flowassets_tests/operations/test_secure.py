"""`--secure` from the command to the views, the verdict, the report and the export."""

import pypsa
import pytest

from flowassets_tests.networks import two_buses
from flowassets_tests.operations.project import Project


def test_a_corridor_gets_a_spare_circuit_and_is_verified(flowassets, tmp_path):
    """1,500 MW need two circuits of 1,000 MW, and a third for the loss of one."""
    project = Project(tmp_path)
    n = two_buses([1500.0, 300], s_nom_extendable=True, s_nom_min=1000, capital_cost=1, s_max_pu=0.7)
    n.add("Generator", "condenser", bus="b", p_nom=1, marginal_cost=1e4)
    n.export_to_netcdf(project.network)
    project.write_study(flow_models=["lossless", "ac"], solver={"name": "barrier", "threads": 1})
    ended = flowassets("run", *project.arguments, "--secure")
    assert ended.code == 0, ended.err
    assert "The plan is N-1 secure: after the outage there is an AC flow" in " ".join(ended.out.split())

    def by_model(columns, view):
        return {model: row for model, *row in project.rows(f"SELECT flow_model, {columns} FROM {view}")}

    assert by_model("circuits_before, circuits_after", "circuits") == {"lossless": [1, 3], "ac": [1, 3]}
    assert by_model("is_secure, failing_outages", "security_summary") == {
        "lossless": [False, 0],
        "ac": [True, 0],
    }
    found = by_model("worst_loading_pu, rounding_cost_eur", "security_summary")
    assert found["lossless"] == pytest.approx([0.75, 500], rel=1e-3)
    # The sending end also carries the loss of two circuits: 3 ohms × (1,500 MW / 380 kV)², and a little more.
    assert found["ac"][0] == pytest.approx((1500 + 47) / 2000, abs=0.003)
    assert "The plan is N-1 secure" in (project.out / "report/index.html").read_text(encoding="utf-8")

    file = tmp_path / "plan.nc"
    assert flowassets("export", file, "--out", project.out, "--model", "ac").code == 0
    line = pypsa.Network(file).lines.loc["ab"]
    assert (line.circuit_mw, line.s_nom_opt) == pytest.approx((1000, 3000))
