"""A run plans the network that was typed, under any name, however its stages store it."""

import json

import pypsa
from pytest import approx

from flowassets import optimize

FILES = {
    "buses": "name,v_nom,i,t_start\na,380,1,\nb,380,2,soon\n",
    "generators": (
        "name,bus,p_nom,p_max_pu,marginal_cost,CO2 t/MWh\ncheap,a,100,0.5,10,0.9\ndear,a,200,1,100,0.4\n"
    ),
    "generators-p_max_pu": ",cheap\n0,1\n1,1\n",
    "lines": "name,bus0,bus1,x,r,s_nom,length\nab,a,b,10,1,1000,100\n",
    "loads": "name,bus,p_set\ntown,b,100\nsmelter,b,40\n",
    "loads-p_set": ",town,smelter\n0,100,0\n1,90,0\n",
    "snapshots": ",snapshot\n0,2030-01-01 00:00\n1,2030-01-01 01:00\n",
}


def test_series_of_defaults_and_awkward_columns_reach_the_plan_and_its_export(flowassets, tmp_path):
    """The series switch the smelter off and lift the limit of "cheap", which then serves 190 MWh at 10."""
    (typed := tmp_path / "typed").mkdir()
    for name, text in FILES.items():
        (typed / f"{name}.csv").write_text(text)
    out = ["--out", tmp_path / "results"]
    name, flags = "it's a|b, [c]/../%41 é...", ["--models", "lossless", "--solver", "highs"]
    assert flowassets("run", "--network", typed, "--scenario", name, *flags, *out).code == 0
    printed = flowassets("sql", "SELECT scenario, total_cost_eur FROM indicators", "--format", "json", *out)
    assert json.loads(printed.out) == [{"scenario": name, "total_cost_eur": approx(1900, rel=1e-5)}]

    flowassets("export", tmp_path / "plan.nc", *out)
    exported = pypsa.Network(tmp_path / "plan.nc")
    assert exported.generators.CO2_t_MWh.tolist() == [0.9, 0.4]
    assert optimize(exported, "lossless", solver="highs").objective == approx(1900, rel=1e-5)
