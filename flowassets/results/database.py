"""flowassets.duckdb, and connections that do without it."""

import hashlib
import logging
import re
import tempfile
import uuid
from collections.abc import Iterable
from contextlib import suppress
from itertools import count
from pathlib import Path

import duckdb

from flowassets.results import atomic
from flowassets.results.layout import DATABASE
from flowassets.results.views import FOLDER_MACRO, GUARD_MACRO, View, all_views, comments, literal

logger = logging.getLogger(__name__)

# What DuckDB raises when another process, or another connection of this one, holds the file.
IN_USE = (duckdb.IOException, duckdb.ConnectionException, duckdb.BinderException)
# DuckDB has no kind of error for a file that is cut short or overwritten, only these words.
_DAMAGE = re.compile("not a valid DuckDB database|corrupt|could not read (all|enough) bytes|deserializ", re.I)
# Files in this format open in older DuckDB clients too.
STORAGE_VERSION = "v1.2.0"
_STAMP = ".work/views"


def connect(folder: Path, views: Iterable[View]) -> duckdb.DuckDBPyConnection:
    """An in-memory database with these views over a folder."""
    spill = Path(tempfile.gettempdir()) / f"flowassets-{uuid.uuid4().hex}"
    connection = duckdb.connect(":memory:", config={"temp_directory": str(spill)})
    connection.sql("SET enable_progress_bar = false")
    connection.sql(_macros(literal(folder.as_posix()), guard="true"))
    connection.execute(";".join(view.deferred_definition for view in views))
    return connection


def refresh(folder: Path, aside: Path) -> None:
    """Create flowassets.duckdb, or renew its views if they, the file or the folder's place have changed.

    A stamp beside the file tells, so that an ordinary run never opens it. If a session holds the
    file, its views keep working, and a later run renews them. A damaged file is set aside.
    """
    file, stamp = folder / DATABASE, folder / _STAMP
    macros, views = _macros(_own_directory(folder), _attach_guard(folder)), all_views()
    if file.exists():
        if stamp.exists() and stamp.read_text() == _digest(file, macros, views):
            return
        try:
            with duckdb.connect(file) as connection:
                _check_length(connection, file)
                is_complete = _define(connection, macros, views)
        except duckdb.Error as error:
            if not is_damage(error):
                logger.info("The views of %s are left as they are for now: %s", file, error)
                return
            _set_aside(file)
    if not file.exists():
        is_complete = _create(folder, aside / "new.duckdb", macros, views)
    stamp.write_text(_digest(file, macros, views) if is_complete else "")


def is_damage(error: duckdb.Error) -> bool:
    """Whether opening a database failed for its content, and not because it is in use or too new."""
    # A path in the message may hold any word.
    return bool(_DAMAGE.search(re.sub(r'"[^"]*"', "", str(error))))


def _digest(file: Path, macros: str, views: list[View]) -> str:
    status = file.stat()
    return hashlib.sha256(repr((macros, views, status.st_size, status.st_mtime_ns)).encode()).hexdigest()


def _check_length(connection: duckdb.DuckDBPyConnection, file: Path) -> None:
    """A file that has lost only the rows of a user's table still opens."""
    [(needed,)] = connection.sql("SELECT block_size * used_blocks FROM pragma_database_size()").fetchall()
    if file.stat().st_size < needed:
        raise duckdb.IOException("Could not read all bytes")


def _set_aside(file: Path) -> None:
    names = (file.with_name(f"damaged-{number}.{file.name}") for number in count(1))
    kept = next(name for name in names if not name.exists())
    if (log := Path(f"{file}.wal")).exists():
        log.rename(f"{kept}.wal")
    file.rename(kept)
    logger.warning(
        "%s was damaged and is written anew. The old file, with any tables of your own, is now %s.",
        file,
        kept.name,
    )


def _create(folder: Path, draft: Path, macros: str, views: list[View]) -> bool:
    # The smallest blocks, since views need little room.
    config: dict = {"default_block_size": "16384", "storage_compatibility_version": STORAGE_VERSION}
    with duckdb.connect(draft, config=config) as connection:
        is_complete = _define(connection, macros, views)
    (folder / f"{DATABASE}.wal").unlink(missing_ok=True)
    atomic.move(draft, folder / DATABASE)
    return is_complete


def _define(connection: duckdb.DuckDBPyConnection, macros: str, views: list[View]) -> bool:
    """Says whether that is done. A view over a damaged file has to wait until a run has replaced it."""
    connection.sql(macros)
    # Ours have a description. A user may have made a view before a release came to use its name.
    users = connection.sql(
        "SELECT lower(view_name) FROM duckdb_views WHERE comment IS NULL AND schema_name = 'main'"
    )
    taken = {name for (name,) in users.fetchall()}
    for view in views:
        name = view.table.name
        if name in taken:
            logger.warning("A view of yours keeps the view %s out of %s.", name, DATABASE)
            continue
        try:
            connection.execute(f"BEGIN; {view.definition}\n;{comments(view.table, 'VIEW')}; COMMIT")
        except duckdb.Error as error:
            with suppress(duckdb.TransactionException):
                connection.rollback()
            if isinstance(error, duckdb.CatalogException | duckdb.BinderException):
                logger.warning("A table of yours keeps the view %s out of %s: %s", name, DATABASE, error)
            elif ".parquet" in str(error):
                return False
            else:
                raise
    return True


def _own_directory(folder: Path) -> str:
    """SQL for the directory that the database is in now, wherever it has been moved or copied to.

    No DuckDB function gives that as the constant which read_parquet needs, but temp_directory is by
    default the database's path with .tmp at its end, or before a question mark. Failing that, as under
    ATTACH, the last known place serves.
    """
    file = r"regexp_replace(current_setting('temp_directory'), '\.tmp(\?|$)', '\1')"
    return (
        f"CASE WHEN parse_filename({file}) = {literal(DATABASE)} "
        f"THEN left({file}, -{len(DATABASE)}) || '.' ELSE {literal(folder.as_posix())} END"
    )


def _attach_guard(folder: Path) -> str:
    """SQL that fails where this database is attached to another folder's and would show that one's rows."""
    at_home = (
        f"{_own_directory(folder)} IN ({literal(folder.as_posix())}, {literal(f'{folder.as_posix()}/.')})"
    )
    alone = f"(SELECT count(*) < 2 FROM duckdb_databases() WHERE parse_filename(path) = {literal(DATABASE)})"
    advice = "To compare results folders, start DuckDB without a file and ATTACH each of them"
    return f"CASE WHEN {at_home} THEN true WHEN {alone} THEN true ELSE error({literal(advice)}) END"


def _macros(directory: str, guard: str) -> str:
    without_wildcards = rf"regexp_replace({directory}, '([\[*?])', '[\1]', 'g')"
    return (
        f"CREATE OR REPLACE MACRO {FOLDER_MACRO}() AS {without_wildcards};"
        f"CREATE OR REPLACE MACRO {GUARD_MACRO}() AS {guard}"
    )
