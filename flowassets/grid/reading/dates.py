"""Cells of text as snapshots: times, whole numbers or labels."""

import re

import pandas as pd

from flowassets.grid.reading.sheet import Sheet
from flowassets.study import InputError

_YEAR_LAST = re.compile(r"(\d{1,2})([./-]) ?(\d{1,2})\2 ?(\d{4}|\d{2})\b,?(.*)")
_YEAR_FIRST = re.compile(r"(\d{4})([./-])(\d{1,2})\2(\d{1,2})(.*)")
_SPELT_OUT = re.compile(r"(?i)(?=.*\b(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec))(\D*\d+\D+\d+.*)")
_COMPACT = re.compile(r"(19|20)\d{6}[T ]\d{2}.*")
# A spreadsheet's count of days, which has five digits from 1927 to 2173.
_SERIAL = re.compile(r"\d{5}(?:[.,](\d+))?")
_SERIAL_ORIGIN = "1899-12-30"
_MEND = "Write times as 2030-01-31 18:00"


def readings(sheet: Sheet, at: int) -> list[pd.Index]:
    """Everything that a column may mean: more than one index if the order of day and month is open."""
    cells: list[str] = sheet.columns[at].to_list()
    if "" in cells:
        raise InputError(
            [sheet.fault(cells.index(""), at, "names no snapshot", "Name it, or remove the row")]
        )
    if all(re.fullmatch(r"-?\d{1,18}([.,]0+)?", cell) for cell in cells):
        return [pd.Index([int(re.split("[.,]", cell)[0]) for cell in cells])]
    if serial := serial_dates(sheet, at):
        return serial
    if not any(map(_looks_like_time, cells)):
        return [pd.Index(cells, dtype=object)]
    attempts = [_times([_in_iso_order(cell, order) for cell in cells]) for order in _orders(cells)]
    whole = {tuple(times.asi8): times for times in attempts if not times.hasnans}
    if not whole:
        closest = min(attempts, key=lambda times: times.isna().sum())
        raise InputError([sheet.fault(closest.isna().argmax(), at, "is not a time like the others", _MEND)])
    return list(whole.values())


def serial_dates(sheet: Sheet, at: int) -> list[pd.Index]:
    """The times, if a column holds a spreadsheet's serial numbers alone. Whole numbers may also be labels."""
    cells: list[str] = sheet.columns[at].to_list()
    matches = list(filter(None, map(_SERIAL.fullmatch, cells)))
    if not cells or len(matches) < len(cells):
        return []
    days = [float(cell.replace(",", ".")) for cell in cells]
    times = pd.to_datetime(days, unit="D", origin=_SERIAL_ORIGIN)
    # An hour is no round share of a day, so take the roundest times that the digits allow.
    digits = max(len(match[1] or "") for match in matches)
    precision = pd.Timedelta(days=0.5 * 10.0**-digits, milliseconds=500)
    rounded = (times.round(step) for step in ("h", "30min", "15min", "5min", "min", "s"))
    return [next(each for each in rounded if (abs(each - times) <= precision).all()).as_unit("us")]


def only_reading(sheet: Sheet, at: int) -> pd.Index:
    first, *others = readings(sheet, at)
    if others:
        row = (first != others[0]).argmax()
        cause = f"is ambiguous: it may be {first[row]:%d %B %Y} or {others[0][row]:%d %B %Y}"
        raise InputError([sheet.fault(row, at, cause, _MEND)])
    return first


def _looks_like_time(cell: str) -> bool:
    """A date, or the serial number that a spreadsheet shows for one."""
    return _is_date(cell) or bool(re.fullmatch(r"\d{5}[.,]\d+", cell))


def _is_date(cell: str) -> bool:
    return any(form.fullmatch(cell) for form in (_YEAR_FIRST, _YEAR_LAST, _SPELT_OUT, _COMPACT))


def _orders(cells: list[str]) -> list[str]:
    """The orders of day, month and year that people write with these separators."""
    match = next(filter(None, map(_YEAR_LAST.fullmatch, cells)), None)
    if match is None or match[2] == ".":
        return ["dmy"]
    return ["dmy", "mdy", "ymd"] if match[2] == "-" and len(match[4]) == 2 else ["dmy", "mdy"]


def _in_iso_order(cell: str, order: str) -> str:
    """The cell with its date as year-month-day; empty if it holds no date that way."""
    if match := _YEAR_FIRST.fullmatch(cell):
        order = "ymd"
    elif not (match := _YEAR_LAST.fullmatch(cell)):
        return cell if _is_date(cell) else ""
    part = dict(zip(order, map(int, match.group(1, 3, 4)), strict=True))
    year = part["y"] if part["y"] > 99 else part["y"] + (2000 if part["y"] < 70 else 1900)
    # pandas would rescue a thirteenth month by swapping it with the day.
    return f"{year}-{part['m']:02}-{part['d']:02}{match[5]}" if part["m"] <= 12 else ""


def _times(texts: list[str]) -> pd.DatetimeIndex:
    """PyPSA takes no time zones, so times with an offset become UTC."""
    times = pd.to_datetime(pd.Index(texts, dtype=object), format="mixed", errors="coerce", utc=True)
    return times.tz_localize(None).as_unit("us")
