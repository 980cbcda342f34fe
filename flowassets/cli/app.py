"""The commands and their flags."""

import os
import signal
import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import flowassets
from flowassets import hardware
from flowassets.cli import options as o
from flowassets.cli import terminal

app = typer.Typer(
    no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None
)


class RowFormat(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


class FileFormat(StrEnum):
    DUCKDB = "duckdb"
    CSV = "csv"
    PARQUET = "parquet"
    NETCDF = "netcdf"


def main(arguments: list[str] | None = None) -> None:
    """The entry point."""
    os.environ["DAGSTER_DISABLE_TELEMETRY"] = "1"
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        app(arguments, prog_name="flowassets")
    except Exception as error:
        sys.exit(terminal.explain(error))


def _print_version(wanted: bool) -> None:
    if wanted:
        print(flowassets.__version__)
        raise typer.Exit


@app.callback()
def _start(
    context: typer.Context,
    version: Annotated[bool, Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Plan a power system under several linear flow models, and check each plan against AC flow."""
    terminal.show_our_messages_only()
    hardware.spare_address_space()
    limit_gb, needed_gb = hardware.address_space_gb(), hardware.LEAST_ADDRESS_SPACE_GB
    if limit_gb < needed_gb and context.invoked_subcommand not in ("init", "sql", "export"):
        terminal.logger.error(
            "This process may use %.1f GB of memory (ulimit -v or -d), and the libraries alone need %.1f GB. "
            "Raise the limit, or ask the batch system for more memory.",
            limit_gb,
            needed_gb,
        )
        raise typer.Exit(terminal.BAD_INPUT)


@app.command()
def run(
    study: o.StudyFile = None,
    network: o.Network = None,
    clusters: o.Clusters = None,
    resolution: o.Resolution = None,
    segments: o.Segments = None,
    models: o.Models = None,
    scenarios: o.Scenarios = None,
    solver: o.Solver = None,
    tolerance: o.Tolerance = None,
    force: Annotated[bool, Option("--force", help="Compute again what is up to date.")] = False,
    outdated: Annotated[
        bool, Option("--outdated", help="Also compute again what a newer release would give otherwise.")
    ] = False,
    dry_run: Annotated[bool, Option("--dry-run", help="Only say what would be computed, and why.")] = False,
    dask: o.Dask = None,
    out: o.Out = o.RESULTS,
) -> None:
    """Plan, check and compare. With no arguments, on the built-in system."""
    from flowassets.cli import selection

    flags = selection.Flags(network, clusters, resolution, segments, models, solver, tolerance)
    chosen = selection.select(study, scenarios or [], flags)
    if dry_run:
        from flowassets.cli import status

        status.show(chosen, out, force=force, outdated=outdated, solved_here=not dask)
    else:
        from flowassets.cli import running

        raise typer.Exit(running.run(chosen, out, force=force, outdated=outdated, dask=dask))


@app.command()
def status(study: o.StudyFile = None, scenarios: o.Scenarios = None, out: o.Out = o.RESULTS) -> None:
    """Say what is current, stale, outdated or failed. Without a study, for the folder's own scenarios."""
    from flowassets.cli import selection, status

    if study:
        status.show(selection.select(study, scenarios or [], selection.Flags()), out)
    else:
        status.show_folder(out, scenarios or [])


@app.command()
def check(
    source: Annotated[
        Path | None, Argument(metavar="[NETWORK_OR_STUDY]", help="The built-in system by default.")
    ] = None,
    network: o.Network = None,
    clusters: o.Clusters = None,
    resolution: o.Resolution = None,
    segments: o.Segments = None,
    models: o.Models = None,
    scenarios: o.Scenarios = None,
) -> None:
    """List every problem of the input, and the size of its linear programs."""
    from flowassets.cli import checking, selection

    flags = selection.Flags(network, clusters, resolution, segments, models)
    checking.check(selection.select(source, scenarios or [], flags))
    print("No errors found.")


@app.command()
def sql(
    query: Annotated[str, Argument(metavar="QUERY", help="DuckDB SQL. Try 'SHOW TABLES'.")],
    out: o.Out = o.RESULTS,
    style: Annotated[RowFormat, Option("--format", help="How to print the rows.")] = RowFormat.TABLE,
) -> None:
    """Query the results."""
    from flowassets import results
    from flowassets.cli import tables

    tables.print_rows(results.query(results.ResultsFolder(out), query), style)


@app.command()
def export(
    target: Annotated[Path, Argument(metavar="TARGET", help="A .duckdb or .nc file, or a directory.")],
    file_format: Annotated[
        FileFormat | None, Option("--format", help="By the target's suffix; csv if it has none.")
    ] = None,
    views: Annotated[
        list[str] | None, Option("--view", metavar="NAME", help="Only this (repeatable).")
    ] = None,
    scenario: Annotated[str | None, Option(metavar="NAME", help="Only this scenario.")] = None,
    model: Annotated[str | None, Option(metavar="NAME", help="Only this flow model.")] = None,
    iteration: Annotated[
        int | None, Option(metavar="N", help="For NetCDF: this solve, not the last.")
    ] = None,
    out: o.Out = o.RESULTS,
) -> None:
    """Write the tables as DuckDB, CSV or Parquet, or a solved network as NetCDF."""
    from flowassets.cli import exporting

    exporting.export(out, target, file_format, views or [], scenario, model, iteration)


@app.command()
def report(study: o.StudyFile = None, out: o.Out = o.RESULTS) -> None:
    """Write the report, with the thresholds of a study or else those used last."""
    from flowassets.cli import selection
    from flowassets.pipeline import catalog, reporting
    from flowassets.results import ResultsFolder

    folder, thresholds = ResultsFolder(out), selection.read_study(study).report if study else None
    catalog.review_all(folder)
    print(reporting.write(folder, thresholds))


@app.command()
def ui(
    study: o.StudyFile = None,
    out: o.Out = o.RESULTS,
    port: Annotated[int, Option(min=1, max=65535, metavar="N", help="The port on 127.0.0.1.")] = 3000,
    dask: o.Dask = None,
) -> None:
    """Start Dagster's web interface and its daemon, which follows the study."""
    # A tick checks every changed network, which takes a large one more than Dagster's minute.
    os.environ.setdefault("DAGSTER_GRPC_TIMEOUT_SECONDS", "600")
    from flowassets.cli import serving

    serving.serve(study, out, port, dask)


@app.command()
def init(
    path: Annotated[Path, Argument(metavar="[STUDY.yaml]", help="The file to write.")] = Path("study.yaml"),
) -> None:
    """Write a commented study to start from, and its JSON Schema for editors."""
    from flowassets.cli import starting

    starting.init(path)


@app.command()
def prune(
    study: o.StudyFile = None,
    scenarios: Annotated[
        list[str] | None, Option("--scenario", metavar="NAME", help="Delete this one instead (repeatable).")
    ] = None,
    dry_run: Annotated[bool, Option("--dry-run", help="Only name what would be deleted.")] = False,
    yes: Annotated[bool, Option("--yes", "-y", help="Do not ask on a terminal.")] = False,
    out: o.Out = o.RESULTS,
) -> None:
    """Delete the results of scenarios that were removed from their study."""
    from flowassets.cli import pruning

    pruning.prune(out, study, scenarios or [], dry_run=dry_run, ask=not yes and sys.stdin.isatty())
