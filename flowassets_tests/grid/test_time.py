import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from flowassets.study import InputError
from flowassets_tests.grid.networks import EMPTY, shaped

START = pd.Timestamp("2030-01-01")


def timed(hours, weights=1.0, load=None):
    n = EMPTY.copy()
    n.set_snapshots(START + pd.to_timedelta(list(hours), unit="h"))
    n.snapshot_weightings = pd.Series(weights, index=n.snapshots, dtype=float)
    n.add("Bus", "bus")
    n.add("Load", "load", bus="bus", p_set=pd.Series(list(load or range(len(hours))), n.snapshots, float))
    return n


def hours_of(n):
    return ((n.snapshots - START) // pd.Timedelta("1h")).tolist()


@pytest.mark.parametrize(
    ("hours", "weights", "resolution", "starts"),
    [
        pytest.param(range(5, 12), 1, "3h", [5, 8, 11], id="blocks start with the first snapshot"),
        pytest.param([0, 24, 48, 72], 2190, "48h", [0, 48], id="days weighted up to a year"),
        pytest.param([0, 1, 2, 5, 6, 7], [9, 9, 9, 4, 4, 4], "12h", [0, 5], id="typical periods"),
        pytest.param([0, 5, 7, 16, 19, 30], 1460, "24h", [0, 5, 7, 16, 19, 30], id="sampled hours"),
        pytest.param([0, 5, 7, 16, 19, 30], [5, 2, 9, 3, 11, 1], "16h", [0, 16], id="segments"),
    ],
)
def test_only_consecutive_snapshots_are_averaged(hours, weights, resolution, starts):
    assert hours_of(shaped(timed(hours, weights), resolution=resolution)) == starts


def test_each_series_is_averaged_under_its_own_weighting():
    n = timed(range(2), load=[10, 20])
    n.snapshot_weightings = pd.DataFrame(
        {"objective": [1, 1], "stores": [1, 3], "generators": [4, 1]}, n.snapshots
    )
    n.add("StorageUnit", "dam", bus="bus", inflow=[10, 20], marginal_cost=[10, 20], standing_loss=[0.5, 0.0])
    result = shaped(n, resolution="2h")
    series = result.storage_units_t
    assert result.snapshot_weightings.iloc[0].to_dict() == {"objective": 2, "stores": 4, "generators": 5}
    assert result.loads_t.p_set.iloc[0, 0] == pytest.approx(12)
    assert (series.inflow.iloc[0, 0], series.marginal_cost.iloc[0, 0]) == pytest.approx((17.5, 15))
    assert (1 - series.standing_loss.iloc[0, 0]) ** 4 == pytest.approx(0.5)


def test_set_points_are_levels_at_the_end_or_powers_throughout():
    n, nan = timed(range(6)), np.nan
    n.meta = {"flowassets": {"written_by": "1.4.0"}}
    n.add("StorageUnit", "dam", bus="bus", state_of_charge_set=[1, 5, 7, nan, nan, nan])
    n.add("Generator", "g", bus="bus", p_set=[1, 5, 7, nan, nan, nan])
    result = shaped(n, resolution="2h")
    assert result.storage_units_t.state_of_charge_set.dam.tolist() == pytest.approx([5, 7, nan], nan_ok=True)
    assert result.generators_t.p_set.g.tolist() == pytest.approx([3, nan, nan], nan_ok=True)


def test_ramp_limits_allow_what_the_hours_allowed():
    n = timed(range(7))
    n.add("Generator", ["slow", "free"], bus="bus", ramp_limit_up=pd.Series({"slow": 0.1, "free": np.nan}))
    uneven = shaped(n, resolution="3h")
    # The fastest ramp 0, 0.1 ... 0.6 has the block means 0.1, 0.4 and 0.6.
    assert uneven.generators_t.ramp_limit_up.iloc[1:].to_dict("list") == {"slow": pytest.approx([0.3, 0.2])}
    even = shaped(n.copy(snapshots=n.snapshots[:6]), resolution="3h")
    assert even.generators.ramp_limit_up.tolist() == pytest.approx([0.3, np.nan], nan_ok=True)


def test_segments_follow_the_changes():
    result = shaped(timed(range(10), load=[1, 1, 1, 1, 1, 9, 9, 4, 4, 4]), segments=3)
    assert hours_of(result) == [0, 5, 7]
    assert result.loads_t.p_set.load.tolist() == pytest.approx([1, 9, 4])
    assert result.snapshot_weightings.stores.tolist() == [5, 2, 3]


def test_no_segment_spans_a_gap():
    n = timed([0, 1, 2, 3, 50, 51], load=[1, 1, 1, 9, 9, 9])
    assert hours_of(shaped(n, segments=3)) == [0, 3, 50]


@pytest.mark.parametrize(
    ("hours", "setting", "message"),
    [
        ([0, 3, 6], {"resolution": "4h"}, "Use 6h"),
        ([0, 3, 6], {"resolution": "1h"}, "Use 3h"),
        ([0, 2, 1], {"resolution": "2h"}, "not in the order of time"),
        ([0, 1, 2], {"segments": 4}, "at most 3"),
        ([0, 1, 9], {"segments": 1}, "at least 2"),
    ],
)
def test_impossible_requests_name_the_remedy(hours, setting, message):
    with pytest.raises(InputError, match=message):
        shaped(timed(hours), **setting)


@pytest.mark.parametrize("setting", [{"resolution": "2h"}, {"segments": 1}])
def test_snapshots_without_dates_are_refused(setting):
    n = EMPTY.copy()
    n.set_snapshots(range(4))
    n.add("Bus", "bus")
    with pytest.raises(InputError, match="dates and times"):
        shaped(n, **setting)


@settings(max_examples=20, deadline=None, derandomize=True, database=None)
@given(st.lists(st.sampled_from([0.0, 0.5, 1.0, 30.0]), min_size=4, max_size=9), st.integers(1, 4))
def test_energy_is_kept_under_any_weights(weights, segments):
    result = shaped(timed(range(len(weights)), weights), segments=segments)
    assert len(result.snapshots) == segments
    kept = result.loads_t.p_set.load @ result.snapshot_weightings.generators
    assert kept == pytest.approx(np.arange(len(weights)) @ np.array(weights))
