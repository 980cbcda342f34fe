"""Which table each page of a book is. PyPSA passes over names that it does not know; we do not."""

import logging
import re
from collections.abc import Collection, Iterator

import pandas as pd

from flowassets.grid.reading import curves
from flowassets.grid.reading.books import Book, Page
from flowassets.grid.reading.sheet import squeezed
from flowassets.study import Problem
from flowassets.study.problems import nearest

logger = logging.getLogger(__name__)

NO_PART_IN_A_PLAN = ("meta", "crs", "shapes", "sub_networks")
_GENERAL = ("network", "snapshots", "investment_periods")
# PyPSA shortens these to fit the 31 characters of a sheet's name.
_SHORTENED = {
    "storage_units-soc_set": "storage_units-state_of_charge_set",
    "storage_units-eff_dispatch": "storage_units-efficiency_dispatch",
}
_PORT_RESULT = re.compile(r"(links|processes)p\d+")


def sort_pages(book: Book, attributes: dict[str, pd.DataFrame]) -> tuple[dict[str, Page], list[Problem]]:
    """The pages with input data by PyPSA's name for them, and the problems of the book as a whole."""
    every = pd.concat(attributes)
    every.index = every.index.map("-".join)
    results = every.index[every.status == "Output"]
    inputs = [*_GENERAL, *attributes, *every.index[every.varying].difference(results)]
    titles = {squeezed(title): title for title in inputs} | {squeezed(k): v for k, v in _SHORTENED.items()}
    priced = [name + curves.SUFFIX for name, known in attributes.items() if "marginal_cost" in known.index]
    titles |= {squeezed(title): title for title in priced}
    unused = set(map(squeezed, [*NO_PART_IN_A_PLAN, *results]))
    pages: dict[str, Page] = {}
    strangers, problems = [], []
    for page in book.pages:
        word = squeezed(page.title)
        if word in unused or _PORT_RESULT.fullmatch(word):
            continue
        if word not in titles or page.open is None:
            strangers.append(page)
        elif (first := pages.setdefault(titles[word], page)) is not page:
            problems.append(
                Problem(page.source, "table", f"is also given as {first.source}", "Keep one of them")
            )
    absent = [title for title in inputs if title not in pages]
    for page in strangers:
        problems += _stranger(book, page, absent, constants=every.index[~every.varying])
    return pages, [*problems, *_missing(book, pages)]


def _stranger(book: Book, page: Page, absent: list[str], constants: Collection[str]) -> Iterator[Problem]:
    title = page.title.strip().lower()
    # What browsers and file managers add to a copy.
    original = re.sub(r"\s*(\(\d+\)|- copy|copy|\.csv)$", "", title)
    if title.endswith(("-pw", "_pw")):
        yield Problem(
            page.source, "table", "piecewise capital costs and efficiencies are not covered", "Use one value"
        )
    elif title == "scenarios":
        yield Problem(
            page.source,
            "table",
            "stochastic networks are read from NetCDF only",
            "Save it with export_to_netcdf",
        )
    elif title in constants:
        remedy = f"Make it a column of {book.naming.format(title.partition('-')[0])}"
        yield Problem(page.source, "table", "this attribute cannot vary in time", remedy)
    elif meant := _meant(original, absent):
        remedy = f"Save it as {book.naming.format(meant)} if that is what it is, or else move it away"
        yield Problem(page.source, "table", "would not be read under this name", remedy)
    elif page.open:
        logger.warning("%s is not one of PyPSA's tables and has no effect.", page.source)


def _meant(title: str, absent: list[str]) -> str | None:
    """An absent table whose name differs by a slip, in the component or in the attribute."""
    component, dash, attribute = title.partition("-")
    match = nearest(title, absent, cutoff=0.8)
    if match and dash and not nearest(attribute, [match.partition("-")[2]], cutoff=0.7):
        return None
    return match if match and nearest(component, [match, match.partition("-")[0]], cutoff=0.8) else None


def _missing(book: Book, pages: dict[str, Page]) -> Iterator[Problem]:
    series = [title for title in pages if "-" in title and not title.endswith(curves.SUFFIX)]
    needed = {"buses": "every network has buses"}
    for title in reversed(series):
        needed["snapshots"] = f"{book.naming.format(title)} needs it for its times and their weights"
        needed[title.partition("-")[0]] = f"{book.naming.format(title)} needs it for its components"
    for title, reason in needed.items():
        if title not in pages:
            remedy = (
                "Add it, with a column 'snapshot' that lists the times" if title == "snapshots" else "Add it"
            )
            yield Problem(book.source, book.naming.format(title), f"is missing, and {reason}", remedy)
