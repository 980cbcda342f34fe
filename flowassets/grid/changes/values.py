"""The attributes that a change may name, and its values in their types."""

import re

import numpy as np
import pandas as pd
from pypsa.components import Components

from flowassets.electrical.circuits import CIRCUIT
from flowassets.electrical.costs import NO_LOAD_COST
from flowassets.grid.changes.selection import MisfitError
from flowassets.grid.editing import CONVERTERS
from flowassets.study.problems import suggest
from flowassets.study.settings import Value

_REACTIVE_RANGE: dict[str, type] = {"q_min": float, "q_max": float}
# Columns that flowassets reads, though PyPSA does not know them.
_OWN_COLUMNS: dict[str, dict[str, type]] = {
    "Bus": {"country": str},
    "Generator": {**_REACTIVE_RANGE, NO_LOAD_COST: float},
    "StorageUnit": _REACTIVE_RANGE,
    "Link": _REACTIVE_RANGE,
    "Line": {CIRCUIT: float},
    "Transformer": {CIRCUIT: float},
}
_OF_FURTHER_PORTS: dict[str, type] = {"bus": str, "efficiency": float, "rate": float}
_SWITCHES = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def kind_of(c: Components, attribute: str) -> type:
    """The type of an input: bool, int, float or str."""
    known = _inputs(c)
    if attribute in known:
        return known[attribute]
    port = re.fullmatch(r"([a-z]+)[2-9]", attribute)
    if port and c.name in CONVERTERS and port[1] in _OF_FURTHER_PORTS:
        return _OF_FURTHER_PORTS[port[1]]
    if attribute in c.defaults.index:
        cause = "cannot be changed" if attribute == "name" else "is a result, and no input"
        raise MisfitError(f"{attribute} {cause}", suggest(attribute, known))
    raise MisfitError(f"a {c.name} has no attribute {attribute!r}", suggest(attribute, known))


def typed(c: Components, attribute: str, value: Value) -> Value:
    """A value as its attribute holds it. None stands for the default."""
    kind = kind_of(c, attribute)
    if value is None:
        return default(c, attribute)
    if kind is bool:
        if (switch := _SWITCHES.get(str(value).lower())) is None:
            raise MisfitError(f"{attribute} is a switch, and {value!r} is not allowed", "Write true or false")
        return switch
    if kind is str and not isinstance(value, bool):
        return str(value)
    number = pd.to_numeric(str(value).lower().replace(".inf", "inf"), errors="coerce")
    if kind is str or np.isnan(number) or (kind is int and not float(number).is_integer()):
        wanted = {str: "text, in quotes", int: "a whole number"}.get(kind, "a number such as 1500, or inf")
        raise MisfitError(f"{value!r} is not allowed for {attribute}", f"Write {wanted}")
    return int(number) if kind is int else float(value if isinstance(value, float) else number)


def default(c: Components, attribute: str) -> Value:
    if attribute in c.defaults.index:
        return c.defaults.default[attribute]
    if re.fullmatch(r"(efficiency|rate)\d", attribute):
        return 1.0
    blanks: dict[type, Value] = {bool: False, str: ""}
    return blanks.get(kind_of(c, attribute), np.nan)


def _inputs(c: Components) -> dict[str, type]:
    """PyPSA's inputs, those of flowassets, and the network's own columns."""
    declared = c.defaults.typ[c.defaults.status != "Output"].drop("name", errors="ignore")
    columns = c.static.dtypes.drop(c.defaults.index, errors="ignore")
    own = {name: {"b": bool, "f": float, "i": float}.get(dtype.kind, str) for name, dtype in columns.items()}
    return own | _OWN_COLUMNS.get(c.name, {}) | declared.to_dict()
