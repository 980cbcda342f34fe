"""Sheets as PyPSA's tables of components and of their time series."""

import logging
import re

import pandas as pd

from flowassets.grid.reading.numbers import looks_boolean, looks_numeric, numbers, truth_values
from flowassets.grid.reading.sheet import Sheet, squeezed
from flowassets.grid.reading.timeline import Timeline
from flowassets.study import InputError, Problem
from flowassets.study.problems import first_few, gathering, nearest, raise_errors, suggest

logger = logging.getLogger(__name__)

_NUMBERED = ("bus", "efficiency", "rate", "delay", "cyclic_delay")
_HIGHEST_PORT = 99
_TIME_HEADERS = ("snapshot", "timestep", "time", "timestamp", "datetime")
_TOTALS = ("total", "totals", "sum", "summe", "gesamt")


def attributes(defaults: pd.DataFrame) -> pd.DataFrame:
    """PyPSA's table of a component's attributes, with those of further ports (bus2, efficiency2)."""
    if "p_nom" not in defaults.index or "bus1" not in defaults.index:
        return defaults
    first = {stem: name for stem in _NUMBERED for name in (stem, f"{stem}1") if name in defaults.index}
    further = {f"{stem}{port}": name for stem, name in first.items() for port in range(2, _HIGHEST_PORT + 1)}
    table = pd.concat([defaults, defaults.loc[list(further.values())].set_axis(list(further))])
    return table[~table.index.duplicated()]


def static_table(sheet: Sheet, component: str, known: pd.DataFrame) -> pd.DataFrame:
    """One row for each component, typed by PyPSA's attributes. Other columns are kept as the user's own."""
    header = _standard_header(sheet, known)
    name_at = _name_column(sheet, header, component, known)
    names = sheet.columns[name_at].to_list()
    if not names:
        logger.warning("%s has only its header, so the network has no %s from it.", sheet.source, component)
    # PyPSA-Eur has a carrier without a name, for the components that name none.
    if "" in names and component != "Carrier":
        raise InputError(
            [sheet.fault(names.index(""), name_at, "is no name", f"Give every {component} a name")]
        )
    # A row of totals would pass for a bus. Under other components it has no bus, which is checked later.
    if component == "Bus" and len(names) > 2 and names[-1].casefold() in _TOTALS:
        raise InputError(
            [sheet.fault(-1, name_at, "looks like a row of totals", "Remove it, or rename the bus")]
        )
    kinds = {
        at: _kind(sheet, at, known.typ.get(name)) for at, name in enumerate(header) if name and at != name_at
    }
    values: dict[int, object] = {at: sheet.columns[at].to_list() for at in kinds}
    problems: list[Problem] = []
    with gathering(problems):
        values |= numbers(sheet, [at for at, kind in kinds.items() if kind in (float, int)])
    for at in (at for at, kind in kinds.items() if kind is bool):
        with gathering(problems):
            values[at] = truth_values(sheet, at)
    raise_errors(problems)
    table = pd.DataFrame({header[at]: column for at, column in values.items()}, pd.Index(names, name="name"))
    # An empty cell means the default, which for a bus's carrier is AC.
    words = [header[at] for at, kind in kinds.items() if kind is str and header[at] in known.index]
    table[words] = table[words].astype(object).mask(table[words] == "")
    return table


def has_series(sheet: Sheet, names: pd.Index) -> bool:
    """Whether a table of series has both times and components."""
    if len(sheet.header) > 1:
        return True
    if _folded(sheet.header[0]) in names.map(_folded):
        remedy = "Add the snapshots as the first column"
        raise InputError([Problem(sheet.source, "header", "has no column for the time", remedy)])
    logger.warning("%s has no column for any component, so their constant values hold.", sheet.source)
    return False


def series_table(sheet: Sheet, timeline: Timeline, names: pd.Index) -> pd.DataFrame:
    """One row for each snapshot, in their order, and one column for each component that varies."""
    loose = pd.Series(names, index=names.map(_folded))
    loose = loose[~loose.index.duplicated(keep=False)]
    header = [name if name in names else loose.get(_folded(name), name) for name in sheet.header]
    label_at = _time_column(header, names)
    skipped = {label_at, *(at for at, name in enumerate(header[:label_at]) if _folded(name) == "period")}
    remarks = [
        at
        for at, name in enumerate(header)
        if at not in skipped and name not in names and _is_prose(sheet, at)
    ]
    for at in remarks:
        logger.warning("%s: the column %r has no effect.", sheet.source, header[at])
    written = [at for at in range(len(header)) if at not in skipped and at not in remarks]
    columns = pd.Index([header[at] for at in written])
    problems = []
    if len(unknown := columns[~columns.isin(names)]):
        cause = f"no component is named {first_few(unknown)}"
        problems.append(Problem(sheet.source, "header", cause, suggest(unknown[0], names)))
    raise_errors([*problems, *_repeats(sheet, columns)])
    values = numbers(sheet, written)
    return pd.DataFrame(values, copy=False).set_axis(columns, axis=1).iloc[timeline.rows(sheet, label_at)]


def _is_prose(sheet: Sheet, at: int) -> bool:
    """Whether a column is empty or mostly words, and so not the series of a misspelt component."""
    cells = sheet.columns[at].filter(sheet.columns[at] != "")
    return cells.is_empty() or 2 * cells.str.contains(r"\p{L}{2}").sum() > len(cells)


def _folded(name: str) -> str:
    return " ".join(name.casefold().split())


def _time_column(header: list[str], names: pd.Index) -> int:
    """The first column, unless another one is headed as the time."""
    headed = (at for at, name in enumerate(header) if _folded(name) in _TIME_HEADERS and name not in names)
    return next(headed, 0)


def _standard_header(sheet: Sheet, known: pd.DataFrame) -> list[str]:
    spelling = {squeezed(name): name for name in (*known.index, "country")}
    header = [spelling.get(squeezed(written), written) for written in sheet.header]
    absent = known.index[known.status != "Output"].difference(header)
    problems = _repeats(sheet, pd.Index(list(filter(None, header))))
    for at, name in enumerate(header):
        if name in spelling.values() or (at == 0 and not name):
            continue
        if not name:
            problems.append(Problem(sheet.source, f"column {at + 1}", "has no name", "Name it, or remove it"))
        elif (meant := spelling.get(squeezed(re.split(r"[(\[/]", name)[0]))) in absent:
            unit = known.unit[meant] if isinstance(known.unit[meant], str) else "PyPSA's unit"
            remedy = f"Name it {meant!r}, with its values in {unit}"
            problems.append(
                Problem(sheet.source, f"column {name!r}", "has a unit or a note in its name", remedy)
            )
        elif meant := nearest(name, absent, cutoff=0.83):
            logger.warning(
                "%s: the column %r has no effect. Write %r if that is what you mean.",
                sheet.source,
                name,
                meant,
            )
    raise_errors(problems)
    return header


def _name_column(sheet: Sheet, header: list[str], component: str, known: pd.DataFrame) -> int:
    if "name" in header and squeezed(header[0]) != squeezed(component):
        return header.index("name")
    if header[0] in known.index:
        raise InputError(
            [Problem(sheet.source, "header", "has no column 'name'", "Add it as the first column")]
        )
    return 0


def _kind(sheet: Sheet, at: int, declared: type | None) -> type:
    if declared is not None:
        return declared if declared in (float, int, bool) else str
    cells = sheet.columns[at]
    return float if looks_numeric(cells) else bool if looks_boolean(cells) else str


def _repeats(sheet: Sheet, columns: pd.Index) -> list[Problem]:
    repeated = columns[columns.duplicated()].unique()
    cause = f"has several columns for {first_few(repeated)}"
    return [Problem(sheet.source, "header", cause, "Keep one of each")] if len(repeated) else []
