from pathlib import Path

import numpy as np

import flowassets
from flowassets.time_axis import TimeAxis
from flowassets_tests.networks import blank


def test_each_weighting_has_its_own_use():
    n = blank("a", snapshots=2)
    n.snapshot_weightings.loc[:, ["generators", "objective", "stores"]] = [[1, 10, 100], [3, 30, 300]]
    time, power = TimeAxis.of(n), np.array([[8.0, 0.0], [4.0, 2.0]])
    assert (time.cost_hours.tolist(), time.storage_hours.tolist()) == ([10, 30], [100, 300])
    assert time.total_hours == 4
    assert time.energy(power).tolist() == [20, 6]
    assert time.mean(power).tolist() == [5, 1.5]


def test_snapshots_without_any_weight_count_alike_in_a_mean():
    n = blank("a", snapshots=2)
    n.snapshot_weightings.loc[:, :] = 0.0
    assert TimeAxis.of(n).mean(np.array([8.0, 4.0])) == 6


def test_only_the_axis_and_the_two_files_that_repair_them_name_the_weightings():
    files = Path(flowassets.__file__).parent.rglob("*.py")
    named = {file.name for file in files if "snapshot_weightings" in file.read_text("utf-8")}
    assert named == {"axis.py", "audit.py", "normalise.py"}
