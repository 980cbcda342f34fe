"""A user's SQL, run on a results folder."""

import logging
from contextlib import suppress

import duckdb
import pyarrow as pa
from duckdb import StatementType

from flowassets.results import database
from flowassets.results.errors import refusal
from flowassets.results.folder import ResultsFolder
from flowassets.results.readable import ReadableFiles
from flowassets.results.records import warn_of_outdated
from flowassets.results.views import literal
from flowassets.study.problems import raise_errors

logger = logging.getLogger(__name__)

_WRITING = {
    StatementType.ALTER, StatementType.CREATE, StatementType.DELETE, StatementType.DROP,
    StatementType.INSERT, StatementType.MERGE_INTO, StatementType.UPDATE,
}  # fmt: skip
# Errors of the query itself, for which no file need be verified.
_MISTAKES = (duckdb.ParserException, duckdb.CatalogException, duckdb.BinderException)


def query(folder: ResultsFolder, sql: str, limit: int | None = None) -> pa.Table:
    """The result of the last statement, or its first rows. Raises InputError if DuckDB rejects one.

    flowassets.duckdb is opened only for the user's own tables: to write them, or to read them.
    """
    readable = ReadableFiles.of(folder.path)
    for damage in readable.damage:
        logger.warning("%s Until then the views leave it out.", damage)
    warn_of_outdated(readable.records)
    try:
        if _writes(sql):
            with _open(folder) as connection:
                return _run(connection, sql, limit)
        with suppress(duckdb.Error), database.connect(folder.path, readable.views()) as connection:
            return _read(folder, connection, sql, limit)
        # A run may have replaced a file under the query. Only the second try makes runs wait.
        try:
            with folder.reading() as connection:
                return _read(folder, connection, sql, limit)
        except duckdb.Error as error:
            if not isinstance(error, _MISTAKES):
                raise_errors(found.problem for found in folder.verify(pattern="*.parquet"))
            raise
    except duckdb.Error as error:
        remedy = "`flowassets sql --list` lists the views, and `--describe VIEW` the columns of one"
        raise refusal(folder.path, "query", str(error).rstrip(". \n"), remedy) from None


def _writes(sql: str) -> bool:
    with duckdb.connect(":memory:") as parser:
        return any(statement.type in _WRITING for statement in parser.extract_statements(sql))


def _read(
    folder: ResultsFolder, connection: duckdb.DuckDBPyConnection, sql: str, limit: int | None
) -> pa.Table:
    try:
        return _run(connection, sql, limit)
    except duckdb.CatalogException as unknown:
        try:
            connection.sql(f"ATTACH {literal(folder.database)} AS flowassets (READ_ONLY)")
        except duckdb.Error as error:
            state = "damaged" if database.is_damage(error) else "in use or absent"
            note = f"Your own tables were not searched, since {folder.database} is {state}"
            raise duckdb.CatalogException(f"{unknown}\n{note}") from None
    connection.sql("SET search_path = 'memory.main,flowassets.main'")
    return _run(connection, sql, limit)


def _open(folder: ResultsFolder) -> duckdb.DuckDBPyConnection:
    ResultsFolder.create(folder.path)
    try:
        return duckdb.connect(folder.database)
    except database.IN_USE as error:
        remedy = "Close the other DuckDB session, or run the statement there"
        raise refusal(folder.database, "query", f"the file cannot be written ({error})", remedy) from None


def _run(connection: duckdb.DuckDBPyConnection, sql: str, limit: int | None) -> pa.Table:
    result = connection.sql(sql) if connection.extract_statements(sql) else None
    if result is None:
        return pa.table({})
    return (result if limit is None else result.limit(limit)).to_arrow_table()
