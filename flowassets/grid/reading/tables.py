"""A book of sheets in PyPSA's layout, offered to PyPSA the way its own importers offer a file."""

from collections.abc import Collection

import pandas as pd
import pypsa

from flowassets.grid.reading import curves, timeline
from flowassets.grid.reading.books import Book
from flowassets.grid.reading.components import attributes, has_series, series_table, static_table
from flowassets.grid.reading.contents import NO_PART_IN_A_PLAN, sort_pages
from flowassets.grid.reading.numbers import numbers
from flowassets.grid.reading.sheet import Sheet, squeezed
from flowassets.study.problems import gathering, raise_errors


class Tables:
    """Every table of a book, parsed. Raises InputError with the faults of all of them."""

    def __init__(self, book: Book, blank: pypsa.Network) -> None:
        kinds = [blank.c[name] for name in sorted(blank.all_components)]
        self._kinds = {
            c.list_name: (c.name, attributes(c.defaults))
            for c in kinds
            if c.list_name not in NO_PART_IN_A_PLAN
        }
        self._pages, self._problems = sort_pages(
            book, {name: known for name, (_, known) in self._kinds.items()}
        )
        self._attributes: dict[str, str] = {}
        self._timeline: timeline.Timeline | None = None
        self._periods: pd.DataFrame | None = None
        self._static: dict[str, pd.DataFrame] = {}
        self._series: dict[str, list[tuple[str, pd.DataFrame]]] = {name: [] for name in self._kinds}
        self._curves: dict[str, pd.DataFrame] = {}
        self._read_general()
        for list_name in self._kinds:
            with gathering(self._problems):
                self._read_component(list_name)
        raise_errors(self._problems)

    def get_attributes(self) -> dict[str, str]:
        return dict(self._attributes)

    def get_snapshots(self) -> pd.DataFrame | None:
        return None if self._timeline is None else self._timeline.table()

    def get_investment_periods(self) -> pd.DataFrame | None:
        return self._periods

    def get_static(self, list_name: str) -> pd.DataFrame | None:
        return self._static.get(list_name)

    def get_series(self, list_name: str) -> list[tuple[str, pd.DataFrame]]:
        return self._series[list_name]

    def get_piecewise(self, list_name: str) -> list[tuple[str, pd.DataFrame]]:
        return [("marginal_cost", self._curves[list_name])] if list_name in self._curves else []

    def get_scenarios(self) -> None:
        return None

    def get_meta(self) -> dict[str, object]:
        return {}

    get_crs = get_meta

    def _open(self, title: str, expected: Collection[str]) -> Sheet | None:
        page = self._pages.get(title)
        return page.open(expected) if page and page.open else None

    def _read_general(self) -> None:
        with gathering(self._problems):
            if sheet := self._open("network", ("name", "pypsa_version", "srid")):
                self._attributes = _name_and_version(sheet)
        with gathering(self._problems):
            if sheet := self._open("snapshots", timeline.COLUMNS):
                self._timeline = timeline.read_timeline(sheet)
        if self._timeline is None or self._timeline.period is None:
            return
        with gathering(self._problems):
            if sheet := self._open("investment_periods", ("period", "objective", "years")):
                values = numbers(sheet, range(len(sheet.header)))
                periods = pd.Index(values.pop(0).astype(int), name="period")
                self._periods = pd.DataFrame(
                    {squeezed(sheet.header[at]): values[at] for at in values}, periods
                )

    def _read_component(self, list_name: str) -> None:
        component, known = self._kinds[list_name]
        sheet = self._open(list_name, (component, *known.index))
        if sheet is None:
            return
        static = self._static[list_name] = static_table(sheet, component, known)
        if pieces := self._open(list_name + curves.SUFFIX, curves.HEADER):
            self._curves[list_name] = curves.curve_table(pieces, static.index)
        if self._timeline is None:
            return
        for attribute in known.index:
            with gathering(self._problems):
                sheet = self._open(f"{list_name}-{attribute}", [*static.index, "snapshot"])
                if sheet and has_series(sheet, static.index):
                    table = series_table(sheet, self._timeline, static.index.unique())
                    self._series[list_name].append((attribute, table))


def _name_and_version(sheet: Sheet) -> dict[str, str]:
    first_row = {
        squeezed(name): "".join(cells.head(1))
        for name, cells in zip(sheet.header, sheet.columns, strict=True)
    }
    # A spreadsheet may have turned 1.4 into 1,4.
    given = {
        "name": first_row.get("name"),
        "pypsa_version": first_row.get("pypsaversion", "").replace(",", "."),
    }
    return {name: value for name, value in given.items() if value}
