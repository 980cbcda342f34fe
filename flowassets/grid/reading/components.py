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
_HIGHEST_PORT = 20


def attributes(defaults: pd.DataFrame) -> pd.DataFrame:
    """PyPSA's table of a component's attributes, with those of further ports (bus2, efficiency2)."""
    if "p_nom" not in defaults.index or "bus1" not in defaults.index:
        return defaults
    first = {stem: name for stem in _NUMBERED for name in (stem, f"{stem}1") if name in defaults.index}
    further = {f"{stem}{port}": name for stem, name in first.items() for port in range(2, _HIGHEST_PORT)}
    table = pd.concat([defaults, defaults.loc[list(further.values())].set_axis(list(further))])
    return table[~table.index.duplicated()]


def static_table(sheet: Sheet, component: str, known: pd.DataFrame) -> pd.DataFrame:
    """One row for each component, typed by PyPSA's attributes. Other columns are kept as the user's own."""
    header = _standard_header(sheet, known)
    name_at = _name_column(sheet, header, component, known)
    names = sheet.columns[name_at].to_list()
    if "" in names:
        raise InputError(
            [sheet.fault(names.index(""), name_at, "is no name", f"Give every {component} a name")]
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


def series_table(sheet: Sheet, timeline: Timeline, names: pd.Index) -> pd.DataFrame:
    """One row for each snapshot, in their order, and one column for each component that varies."""
    label_at = 1 if timeline.period is not None and squeezed(sheet.header[0]) == "period" else 0
    written = dict(enumerate(sheet.header[label_at + 1 :], start=label_at + 1))
    loose = pd.Series(names, index=names.map(squeezed))
    loose = loose[~loose.index.duplicated(keep=False)]
    columns = pd.Index(
        [name if name in names else loose.get(squeezed(name), name) for name in written.values()]
    )
    problems = []
    if len(unknown := columns[~columns.isin(names)]):
        cause = f"no component is named {first_few(unknown)}"
        problems.append(Problem(sheet.source, "header", cause, suggest(unknown[0], names)))
    raise_errors([*problems, *_repeats(sheet, columns)])
    values = numbers(sheet, written)
    return pd.DataFrame(values, copy=False).set_axis(columns, axis=1).iloc[timeline.rows(sheet, label_at)]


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
            mend = f"Name it {meant!r}, with its values in {unit}"
            problems.append(
                Problem(sheet.source, f"column {name!r}", "has a unit or a note in its name", mend)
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
