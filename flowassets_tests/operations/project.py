"""A tiny study whose costs are known by hand, and ways to look at its results."""

import time
from dataclasses import dataclass
from pathlib import Path

import dagster as dg
import duckdb
import yaml

from flowassets.results import ResultsFolder
from flowassets_tests.networks import triangle

MODELS = ["transport", "lossless", "iterative_lossless"]
# Transport and the shared first solve, then one more with a free grid and one with it fixed.
SOLVES = 4


def write_network(path, peak=900.0, gas_mw=20_000.0):
    """Line "ab" has 500 MW, may be used to 70 %, and can be reinforced at 1 EUR/MW."""
    n = triangle([peak, 300.0])
    n.lines.loc["ab", ["s_nom_extendable", "s_nom_min", "capital_cost"]] = True, 500.0, 1.0
    n.add("Carrier", ["hydro", "gas"])
    n.generators["carrier"] = ["hydro", "gas"]
    n.generators.loc["dear", "p_nom"] = gas_mw
    n.export_to_netcdf(path)


def cost(flow_model, price=10.0, peak=900.0):
    """All power is the cheap one. Under the voltage law, "ab" must carry its share of the peak."""
    capacity = 500.0
    for _ in range({"transport": 0, "lossless": 1, "iterative_lossless": 2}[flow_model]):
        capacity = peak * 100 / (100 + 50 * 500 / capacity) / 0.7
    if flow_model == "iterative_lossless":
        # With the grid fixed and its reactance as built, gas covers what the line cannot take.
        deliverable = 0.7 * capacity * (100 + 50 * 500 / capacity) / 100
        capacity += (peak - deliverable) * (50 - price)
    return price * (peak + 300) + capacity


@dataclass(frozen=True)
class Project:
    root: Path

    @property
    def study(self):
        return self.root / "study.yaml"

    @property
    def network(self):
        return self.root / "grid.nc"

    @property
    def out(self):
        return self.root / "results"

    @property
    def folder(self):
        return ResultsFolder(self.out)

    @property
    def arguments(self):
        return [str(self.study), "--out", str(self.out)]

    def write_study(self, scenarios=None, sections=None, **settings):
        defaults = {"network": "grid.nc", "flow_models": MODELS, "iteration": {"max_solves": 2}} | settings
        defaults["solver"] = {"name": "highs"} | settings.get("solver", {})
        document = {"defaults": defaults, "scenarios": scenarios or {"base": {}}} | (sections or {})
        self.study.write_text(yaml.safe_dump(document, allow_unicode=True, sort_keys=False), encoding="utf-8")

    def rows(self, query):
        """Through the database file, as a user's own DuckDB reads it."""
        with duckdb.connect(self.folder.database, read_only=True) as connection:
            return connection.sql(query).fetchall()

    def costs(self, scenario="base"):
        rows = self.rows("SELECT scenario, flow_model, total_cost_eur FROM indicators")
        return {model: total for name, model, total in rows if name == scenario}

    def revisions(self):
        return {
            (record.stress_test or record.stage, record.flow_model): record.revision
            for record in self.folder.records()
            if record.status == "current"
        }


def changed(before, after):
    return {partition for partition in before | after if before.get(partition) != after.get(partition)}


def priced(price):
    return {"hydro": {"marginal_cost": price}}


def wait_for(condition, what, seconds=600):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.5)
    return found


def shown(instance, asset):
    """What Dagster's history says of each partition: its check's word, provided that the colour agrees."""
    key = dg.AssetKey(asset)
    green, words = instance.get_materialized_partitions(key), {}
    checks = instance.event_log_storage.get_asset_check_execution_history(
        dg.AssetCheckKey(key, "up_to_date"), limit=1000
    )
    for check in reversed(checks):
        words[check.partition] = getattr(check.evaluation, "description", "skipped").partition(":")[0]
    assert green == {partition for partition, word in words.items() if word in ("current", "outdated")}
    return words
