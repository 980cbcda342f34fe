"""Settings that are text with a grammar. Each error reads "cause. Remedy"."""

import math
import re
from typing import Annotated
from urllib.parse import urlsplit

import numpy as np
from pydantic import AfterValidator, BeforeValidator, StringConstraints, WithJsonSchema

_MINUTES = {
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 1),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 60),
    **dict.fromkeys(("d", "day", "days"), 24 * 60),
    **dict.fromkeys(("w", "week", "weeks"), 7 * 24 * 60),
}
_LONGEST_SNAPSHOT_MINUTES = 366 * 24 * 60
_LOOPBACK = ("localhost", "127.0.0.1", "::1")


def parse_resolution(value: object) -> str:
    """One spelling for each duration, which pandas reads: 1d, 24H and 24 hours all give 24h."""
    match = re.fullmatch(r"([0-9]{1,6}(?:\.[0-9]+)?)?\s*([a-z]+)", str(value).strip().lower())
    if not match or match[2] not in _MINUTES:
        raise ValueError(f"{value!r} is not a duration. Write a number and a unit, such as 30min, 3h or 1d")
    minutes = round(float(match[1] or 1) * _MINUTES[match[2]], 6)
    if not minutes.is_integer() or not 1 <= minutes <= _LONGEST_SNAPSHOT_MINUTES:
        raise ValueError(f"{value!r} is out of range. Use whole minutes, from one minute to one year")
    return f"{minutes:.0f}min" if minutes % 60 else f"{minutes / 60:.0f}h"


def check_url(url: str) -> str:
    """An https address, or plain http on this computer."""
    parts = urlsplit(url)
    allowed = parts.scheme == "https" or (parts.scheme == "http" and parts.hostname in _LOOPBACK)
    if not allowed or not parts.hostname:
        raise ValueError(f"{url!r} is not an https address. Write one that starts with https://")
    return url


def parse_names(value: object) -> object:
    """One name may stand without brackets, and many networks number their lines."""
    if _is_name(value):
        value = [value]
    if not isinstance(value, list | tuple) or not all(map(_is_name, value)):
        raise ValueError("this is not a list of names. Write them in brackets and quotes, such as ['A', '7']")
    return tuple(map(str, value))


def _is_name(value: object) -> bool:
    return isinstance(value, str | int) and not isinstance(value, bool)


def parse_value(value: object) -> object:
    """The value of a component's attribute. Infinity is kept as text, which JSON can hold."""
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    if value is not None and not isinstance(value, bool | int | float | str):
        raise ValueError(
            "this is not a single value. Give one number, switch or text; series belong in the file"
        )
    return value


def parse_factor(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("a factor is not a switch. Give a number such as 1.2")
    return value


def spelt(value: object) -> str:
    """A value as a study file would have it."""
    if value is None:
        return "its default"
    if isinstance(value, bool):
        return str(value).lower()
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


Value = Annotated[bool | int | float | str | None, BeforeValidator(parse_value)]
Factor = Annotated[float, BeforeValidator(parse_factor)]
Names = Annotated[
    tuple[str, ...],
    BeforeValidator(parse_names),
    WithJsonSchema({"type": ["array", "string", "integer"], "items": {"type": ["string", "integer"]}}),
]
Resolution = Annotated[str, BeforeValidator(parse_resolution)]
SecureUrl = Annotated[str, AfterValidator(check_url)]
Keyword = Annotated[str, StringConstraints(strip_whitespace=True, to_lower=True, min_length=1)]
# Dagster reads a schedule, so Dagster judges it: see `defs.schedules`.
Cron = Keyword
