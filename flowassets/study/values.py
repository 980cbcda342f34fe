"""Settings that are text with a grammar. Each error reads "cause. Mend"."""

import calendar
import re
from typing import Annotated
from urllib.parse import urlsplit

from pydantic import AfterValidator, BeforeValidator, StringConstraints

_MINUTES = {
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 1),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 60),
    **dict.fromkeys(("d", "day", "days"), 24 * 60),
    **dict.fromkeys(("w", "week", "weeks"), 7 * 24 * 60),
}
_LONGEST_SNAPSHOT_MINUTES = 366 * 24 * 60
_LOOPBACK = ("localhost", "127.0.0.1", "::1")

_CRON_WORDS = {"@hourly": "0 * * * *", "@daily": "0 0 * * *", "@weekly": "0 0 * * 0", "@monthly": "0 0 1 * *"}
_CRON_FIELDS = (("minute", 0, 59), ("hour", 0, 23), ("day", 1, 31), ("month", 1, 12), ("weekday", 0, 7))
_CRON_NAMES = {
    "month": "jan feb mar apr may jun jul aug sep oct nov dec",
    "weekday": "sun mon tue wed thu fri sat",
}
_CRON_MEND = 'Write minute, hour, day, month and weekday in quotes, such as "0 2 * * mon-fri"'
_LEAP_YEAR = 2000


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


def parse_cron(text: str) -> str:
    """A five-field cron expression that fires on some day."""
    fields = _CRON_WORDS.get(text.strip().lower(), text).lower().split()
    if len(fields) != len(_CRON_FIELDS):
        raise ValueError(f"{text!r} does not have the five fields of a cron expression. {_CRON_MEND}")
    _, _, days, months, _ = (
        _cron_values(field, *kind) for field, kind in zip(fields, _CRON_FIELDS, strict=True)
    )
    if all(min(days) > calendar.monthrange(_LEAP_YEAR, month)[1] for month in months):
        raise ValueError(f"{text!r} never fires. Choose a day that the month has")
    return " ".join(fields)


def _cron_values(field: str, unit: str, low: int, high: int) -> set[int]:
    numbered = field
    for number, name in enumerate(_CRON_NAMES.get(unit, "").split(), start=low):
        numbered = re.sub(rf"\b{name}\b", str(number), numbered)
    values: set[int] = set()
    for part in numbered.replace("*", f"{low}-{high}").split(","):
        match = re.fullmatch(r"([0-9]{1,2})(?:-([0-9]{1,2}))?(?:/([1-9][0-9]?))?", part)
        first, last = (int(match[1]), int(match[2] or (high if match[3] else match[1]))) if match else (0, -1)
        if not match or not low <= first <= last <= high:
            raise ValueError(
                f"the {unit} {field!r} is not a value or range from {low} to {high}. {_CRON_MEND}"
            )
        values.update(range(first, last + 1, int(match[3] or 1)))
    return values


Resolution = Annotated[str, BeforeValidator(parse_resolution)]
SecureUrl = Annotated[str, AfterValidator(check_url)]
Cron = Annotated[str, AfterValidator(parse_cron)]
Keyword = Annotated[str, StringConstraints(strip_whitespace=True, to_lower=True, min_length=1)]
