"""A notice in the pages of a report whose results have changed. Writing the report again clears it."""

from contextlib import suppress
from pathlib import Path

from flowassets.results import atomic
from flowassets.results.layout import REPORT, REPORT_STAMP

NOTICE = (
    b'<p class="warning" id="superseded" role="alert"><strong>The results have changed since this report '
    b"was written.</strong> Run <code>flowassets report</code> to bring it up to date.</p>"
)


def mark(folder: Path) -> None:
    (folder / REPORT_STAMP).unlink(missing_ok=True)
    index = folder / REPORT / "index.html"
    # There may be no report, and a full disk must not keep results from being deleted.
    with suppress(OSError):
        if NOTICE not in index.read_bytes():
            for page in (*index.parent.glob("scenario-*.html"), index):
                content = page.read_bytes().replace(NOTICE, b"")
                with atomic.replacing(page) as aside:
                    aside.write_bytes(content.replace(b"<main>", b"<main>" + NOTICE, 1))
