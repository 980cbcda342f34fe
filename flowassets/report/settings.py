"""A scenario's settings in plain words. A file goes by its name, since reports are passed on."""

import json
import re
from collections.abc import Sequence

from flowassets.report.data import Row, ScenarioData
from flowassets.study.quantities import quantity
from flowassets.study.settings import GridLimits

# By column of the view `scenarios`. Any other column is its own label, without the underscores.
_LABELS = {
    "network": "Network",
    "clusters": "Regions",
    "busmap": "Regions from",
    "weight": "Probability",
    "load_factor": "Load",
    "co2_budget_t": "CO2 budget",
    "risk_alpha": "Risk: the tail begins at",
    "risk_omega": "Risk: weight of the tail",
    "network_url": "Network",
    "resolution": "Time step",
    "segments": "Time segments",
    "co2_cap_t": "CO2 cap",
    "grid_max_loading": "Highest line loading",
    "grid_line_max_factor": "Line may grow by a factor of",
    "grid_line_max_added_mw": "Line may gain",
    "grid_hvdc_max_mw": "Largest HVDC link",
    "grid_max_angle_deg": "Largest voltage angle, degrees",
    "grid_whole_circuits": "Whole circuits",
    "security_n_minus_1": "Planned for N-1 security",
    "security_emergency_rating": "Loading allowed after an outage",
    "security_outages": "Branches that may fail",
    "security_monitored": "Monitored branches",
    "security_max_infeed_loss_mw": "Largest loss of infeed",
    "voltage_optimize": "Planned voltages",
    "voltage_min_pu": "Lowest voltage, pu",
    "voltage_max_pu": "Highest voltage, pu",
    "voltage_mvar_per_mw": "Reactive range, Mvar per MW",
    "voltage_compensation": "Compensation may be built",
    "voltage_use_control": "PV buses as in the file",
    "losses_tangents": "Loss tangents",
    "losses_line_per_1000km": "AC loss per 1,000 km",
    "losses_hvdc_per_1000km": "HVDC loss per 1,000 km",
    "iteration_max_solves": "Most iterations",
    "shedding_enabled": "Load may be shed",
    "shedding_cost_eur_per_mwh": "Price of unserved load, EUR/MWh",
    "extra_functionality": "Own constraints",
    "solver_name": "Solver",
    "solver_time_limit_s": "Solver's time limit, s",
    "ac_slack": "AC check: slack shared by",
    "ac_tolerance_mw": "AC check: tolerance",
    "ac_max_iterations": "AC check: most steps",
    "ac_reactive_cost_eur_per_mvar": "Cost of compensation, EUR/Mvar",
}
# These say which plans there are and how quickly they come, not what is planned.
_NOT_VARIED = (
    "scenario",
    "flow_models",
    "solver_threads",
    "solver_time_limit_s",
    "true_cost",
    "stress_tests",
    "projects",
)
_SHARES = (
    "discount_rate",
    "weight",
    "grid_max_loading",
    "security_emergency_rating",
    "losses_line_per_1000km",
    "losses_hvdc_per_1000km",
)
_COST = re.compile(r"costs_(?P<carrier>.+)_(?P<kind>capital|marginal)_cost(?P<factor>_factor)?")
_TEST_KEYS = ("network", "resolution", "segments", "load_factor", "co2_cap_t", "changes", "flow_model")
_NUMBER = re.compile(r"-?\d+(\.\d+)?(e[+-]?\d+)?")
_KEYWORDS = ("true", "false", "yes", "no", "on", "off", "null", "inf")
_OF_BLOCK = {
    "periods": re.compile(r"periods_(?P<name>\d+)_(?P<key>.+)"),
    "conditions": re.compile(
        rf"conditions_(?P<name>.+)_(?P<key>weight|network_url|network_sha256|{'|'.join(_TEST_KEYS)})"
    ),
}


def of(data: ScenarioData) -> Row:
    """The scenario's row of the view `scenarios`."""
    return next(iter(data.rows("settings")), {})


def quoted(name: str) -> str:
    """A name as a study file must have it."""
    is_plain = re.fullmatch(r"[^\W\d][\w-]*", name) and name.lower() not in _KEYWORDS
    return name if is_plain else json.dumps(name, ensure_ascii=False)


def label(column: str) -> str:
    if block := _block(column):
        return f"{label(block['key'])}, {block['name']}"
    if cost := _COST.fullmatch(column):
        return f"{cost['kind'].capitalize()} cost of {cost['carrier']}"
    words = column.replace("rules_", "Rule: ").replace("_", " ")
    return _LABELS.get(column, words[:1].upper() + words[1:])


def value(column: str, setting: object) -> str:
    if block := _block(column):
        return value(block["key"], setting)
    cost = _COST.fullmatch(column)
    if (
        cost and cost["factor"]
    ) or column == "load_factor":  # Scenarios that leave a factor at 1 need not store it.
        return _change(1.0 if setting is None else float(str(setting)))
    match setting:
        case None:
            return "–"
        case bool():
            return "yes" if setting else "no"
        case int() | float() if cost:
            return f"{setting:,.6g} EUR/{'MW' if cost['kind'] == 'capital' else 'MWh'}"
        case int() | float() if column in _SHARES:
            return f"{100 * setting:.6g} %"
        case int() | float() if column.endswith(("_t", "_mw")) and "_per_" not in column:
            return _exact(setting, "t" if column.endswith("_t") else "MW")
        case int() | float():
            return f"{setting:,.12g}"
    text = str(setting)
    if column in ("network", "network_url", "busmap", "extra_functionality"):
        return _file_name(text)
    return re.sub(r",(?=\S)", ", ", text)


def in_words(data: ScenarioData) -> list[tuple[str, str]]:
    """The label and the value of every setting that has one."""
    hidden = ["scenario", "stress_tests_"]
    hidden += [] if _blocks(of(data), "periods") else ["discount_rate", "foresight"]
    hidden += [] if of(data).get("risk_omega") else ["risk_"]
    plain = [
        (label(column), value(column, setting))
        for column, setting in of(data).items()
        if setting is not None and not column.startswith(tuple(hidden))
    ]
    tests = dict.fromkeys(row["stress_test"] for row in data.rows("stress"))
    return [
        *(entry for entry in plain if entry[1] != _change(1)),
        *((f"Stress test {name}", test_in_words(data, name)) for name in tests),
    ]


def varied(scenarios: Sequence[ScenarioData]) -> dict[str, list[str]]:
    """By label, each scenario's value of the settings in which they differ."""
    rows = [of(data) for data in scenarios]
    columns = [column for column in rows[0] if not column.startswith(_NOT_VARIED)]
    if len({data.size.get("input_checksum") for data in scenarios}) == 1:
        columns = [column for column in columns if column != "network"]
    if len({row.get("security_n_minus_1") for row in rows}) > 1:
        # Security changes the default of the loading limit, which is then no difference of its own.
        usual = {(False, GridLimits().max_loading), (True, 1.0)}
        if {(bool(row.get("security_n_minus_1")), row.get("grid_max_loading")) for row in rows} == usual:
            columns.remove("grid_max_loading")
    values = {column: [value(column, row.get(column)) for row in rows] for column in columns}
    if "changes" in values:  # They have a table of their own.
        lists = list(dict.fromkeys(text for text in values["changes"] if text != "–"))
        names = {text: f"list {i}" if len(lists) > 1 else "yes" for i, text in enumerate(lists, 1)}
        values["changes"] = [names.get(text, "–") for text in values["changes"]]
    for kind in _OF_BLOCK:
        # Where the periods themselves differ, their settings have nothing to be compared with.
        if len(set(own := [", ".join(_blocks(row, kind)) or "–" for row in rows])) > 1:
            values = {key: texts for key, texts in values.items() if not key.startswith(kind)} | {kind: own}
    found: dict[str, list[str]] = {}
    for column, texts in values.items():
        if len(set(texts)) > 1:
            found[label(column) + (", by factor" if label(column) in found else "")] = texts
    return found


def short_names(names: Sequence[str]) -> dict[str, str]:
    """By name. Those of a sweep as its values in words, without the keys, if that leaves them distinct."""

    def shortened(name: str) -> str:
        base, *swept = re.split(r"__([^=]+)=", name)
        values = [
            value(key.replace(".", "_"), float(text))
            if _NUMBER.fullmatch(text) and key != "network"
            else text
            for key, text in zip(swept[::2], swept[1::2], strict=True)
        ]
        return f"{base} {', '.join(values)}".strip()

    short = list(map(shortened, names))
    return dict(zip(names, short if len(set(short)) == len(short) else names, strict=True))


def of_test(data: ScenarioData, name: str) -> Row:
    """What a stress test sets, by its keys in a study."""
    own = {key: of(data).get(f"stress_tests_{name}_{key}") for key in _TEST_KEYS}
    own["network"] = own["network"] or of(data).get(f"stress_tests_{name}_network_url")
    unchanged = {"load_factor": 1, "flow_model": "ac"}
    return {key: setting for key, setting in own.items() if setting not in (None, unchanged.get(key))}


def has_weather_conditions(data: ScenarioData) -> bool:
    """Whether a condition has series of its own, as each scenario of a stochastic file does."""
    row = of(data)
    if names := _blocks(row, "conditions"):
        keys = (f"conditions_{name}_{key}" for name in names for key in ("network", "network_url"))
        return any(map(row.get, keys))
    return any(block["condition"] for block in data.rows("blocks"))


def test_in_words(data: ScenarioData, name: str) -> str:
    """What a stress test changes."""
    changes = []
    for key, setting in of_test(data, name).items():
        match key:
            case "network":
                changes.append(f"the weather and load of {_file_name(setting)}")
            case "resolution":
                changes.append(f"time steps of {setting}")
            case "segments":
                changes.append(f"{setting:,} time segments")
            case "load_factor":
                changes.append(f"{abs(100 * (setting - 1)):.4g} % {'more' if setting > 1 else 'less'} load")
            case "co2_cap_t":
                changes.append(f"a CO2 cap of {quantity(setting, 't')}")
            case "changes":
                changes.append(setting)
            case "flow_model":
                changes.append(f"the physics of {setting}")
    return ", ".join(changes) or "the plan's own conditions, under AC physics"


def _block(column: str) -> re.Match[str] | None:
    """The period or condition that a column belongs to, and its key there."""
    return next(filter(None, (pattern.fullmatch(column) for pattern in _OF_BLOCK.values())), None)


def _blocks(row: Row, kind: str) -> list[str]:
    found = (_OF_BLOCK[kind].fullmatch(column) for column, setting in row.items() if setting is not None)
    return sorted({block["name"] for block in found if block})


def _change(factor: float) -> str:
    return "unchanged" if factor == 1 else f"{100 * (factor - 1):+.4g} %"


def _exact(number: float, unit: str) -> str:
    """Short, unless that would make two values of a sweep look alike."""
    is_round = float(f"{number:.3g}") == number and (number == 0 or abs(number) >= 1)
    return quantity(number, unit) if is_round else f"{number:,.12g} {unit}"


def _file_name(path: str) -> str:
    return re.split(r"[/\\]", path.partition("?")[0].rstrip("/\\"))[-1]
