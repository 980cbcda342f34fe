import re

import numpy as np
import pandas as pd
import pypsa
import pytest

from flowassets.grid.normalise import normalise
from flowassets.grid.shaping import shape
from flowassets.machine.free_memory import available_memory_gb, total_memory_gb
from flowassets.planning import FLOW_MODELS, plan
from flowassets.planning.size import BASE_GB, SizeEstimate
from flowassets.results.solve_record import SolveRecord
from flowassets.study import Scenario


@pytest.fixture(scope="module")
def ring():
    """Twelve buses and two days, with every kind of component that the estimate counts."""
    n = pypsa.Network()
    n.set_snapshots(pd.date_range("2030", periods=48, freq="h"))
    buses = pd.Index([f"b{i}" for i in range(12)])
    angle = np.linspace(0, 2 * np.pi, 12, endpoint=False)
    new = {"p_nom_extendable": True, "capital_cost": 1.0}
    n.add("Bus", buses, v_nom=380, x=np.cos(angle), y=np.sin(angle))
    n.add("Line", buses, bus0=buses, bus1=np.roll(buses, 1), r=1, x=10, s_nom=50, s_nom_extendable=True)
    n.add("Load", buses, bus=buses, p_set=10)
    n.add("Generator", buses, bus=buses, carrier="wind", **new)
    n.add("Generator", "coal", bus="b0", carrier="coal", p_nom=20, ramp_limit_up=0.1)
    n.add("StorageUnit", buses[::2], bus=buses[::2], carrier="battery", **new)
    n.add("StorageUnit", "dam", bus="b1", carrier="hydro", p_nom=5, inflow=1.0)
    n.add("Link", "cable", bus0="b0", bus1="b6", carrier="DC", p_min_pu=-1, length=200, **new)
    n.add("Bus", "tank", carrier="H2")
    n.add("Store", "tank", bus="tank", e_nom_extendable=True)
    n.add("Link", "electrolysis", bus0="b3", bus1="tank", **new)
    return n


@pytest.mark.parametrize(
    ("flow_models", "settings"),
    [
        (["lossless"], {}),
        (["capacity_aware", "ac"], {"clusters": 4, "resolution": "6h", "losses": {"tangents": 5}}),
    ],
)
def test_the_estimate_is_a_close_upper_bound(ring, flow_models, settings):
    scenario = Scenario(**settings)
    network = shape(normalise(ring), scenario)
    solves = [SolveRecord.of(next(plan(network, name, scenario))) for name in flow_models]
    size = SizeEstimate(ring, scenario).of_plans([FLOW_MODELS[name] for name in flow_models])
    assert 1 <= size.variables / max(solve.variables for solve in solves) < 1.01
    assert 1 <= size.constraints / max(solve.constraints for solve in solves) < 1.01


@pytest.mark.slow
def test_a_refusal_names_a_size_that_fits(ring):
    def problems(scenario):
        return SizeEstimate(ring, scenario).check_plans(lossy, "ring.nc", available)

    lossy = [FLOW_MODELS["lossy"]]
    available = BASE_GB + 0.03 * (SizeEstimate(ring, Scenario()).of_plans(lossy).memory_gb - BASE_GB)
    (problem,) = problems(Scenario())
    clusters, resolution = re.search(r"clusters to (\d+) and resolution to (\w+)", problem.remedy).groups()
    assert int(clusters) < 12 and resolution == "24h"
    assert problems(Scenario(clusters=clusters, resolution=resolution)) == []


def test_no_size_may_fit(n):
    n.set_snapshots(["now"])
    (problem,) = SizeEstimate(n, Scenario()).check_plans([FLOW_MODELS["lossless"]], "grid.nc", 0.01)
    assert "No size of this network fits" in problem.remedy


@pytest.mark.parametrize(
    "files",
    [
        {
            "proc/self/cgroup": "0::/job/step\n",
            "sys/fs/cgroup/job/step/memory.max": "max\n",
            "sys/fs/cgroup/job/memory.max": "5000000\n",
            "sys/fs/cgroup/job/memory.current": "4000000\n",
            "sys/fs/cgroup/job/memory.stat": "anon 3000000\nfile 1000000\n",
        },
        {
            "proc/self/cgroup": "5:cpu,cpuacct:/other\n4:memory:/container/not/mounted\n",
            "sys/fs/cgroup/memory/memory.limit_in_bytes": "5000000\n",
            "sys/fs/cgroup/memory/memory.usage_in_bytes": "4000000\n",
            "sys/fs/cgroup/memory/memory.stat": "total_cache 1000000\n",
        },
    ],
)
def test_a_control_group_limits_the_memory(tmp_path, files):
    assert available_memory_gb(tmp_path) > 0.002
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert (available_memory_gb(tmp_path), total_memory_gb(tmp_path)) == (0.002, 0.005)
