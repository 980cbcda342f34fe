"""The commands and their flags."""

import atexit
import gc
import os
import signal
import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import flowassets
from flowassets.cli import options as o
from flowassets.cli import terminal
from flowassets.machine import hardware

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _examples(*commands: str) -> str:
    """The end of a command's help. The first line keeps it from being wrapped."""
    return "\n".join(["\b", "Examples:", *(f"  flowassets {command}" for command in commands)])


class RowFormat(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


class FileFormat(StrEnum):
    DUCKDB = "duckdb"
    CSV = "csv"
    PARQUET = "parquet"
    NETCDF = "netcdf"
    XLSX = "xlsx"


def main(arguments: list[str] | None = None) -> None:
    """The entry point."""
    os.environ["DAGSTER_DISABLE_TELEMETRY"] = "1"
    terminal.write_utf_8_unless_to_a_terminal()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        app(arguments, prog_name="flowassets")
    except Exception as error:
        sys.exit(terminal.explain(error))
    finally:
        # Python would otherwise spend half a second collecting the libraries' objects as it exits.
        atexit.register(gc.freeze)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(flowassets.__version__)
        raise typer.Exit


@app.callback(epilog=_examples("run", "run --network grid.nc --clusters 50", "run -h"))
def _start(
    context: typer.Context,
    version: Annotated[bool, Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Plan a power system under AC physics and under linear flow models, and compare the plans."""
    terminal.show_our_messages_only()
    hardware.spare_address_space()
    limit_gb, needed_gb = hardware.address_space_gb(), hardware.LEAST_ADDRESS_SPACE_GB
    if limit_gb < needed_gb and context.invoked_subcommand not in ("init", "models", "sql", "export"):
        terminal.logger.error(
            "This process may use %.1f GB of memory (ulimit -v or -d), and the libraries alone need %.1f GB. "
            "Raise the limit, or ask the batch system for more memory.",
            limit_gb,
            needed_gb,
        )
        raise typer.Exit(terminal.BAD_INPUT)


@app.command(
    epilog=_examples(
        "run",
        "run --network grid.nc --clusters 50 --resolution 3h",
        "run study.yaml --scenario base --models lossy,ac",
    )
)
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
    true_cost: Annotated[
        bool, Option("--true-cost", help="Also complete and operate each plan under AC physics.")
    ] = False,
    optimize_voltages: Annotated[
        bool, Option("--optimize-voltages", help="Under ac, also plan voltages and reactive power.")
    ] = False,
    secure: o.Secure = False,
    force: Annotated[bool, Option("--force", help="Compute again what is up to date.")] = False,
    outdated: Annotated[
        bool, Option("--outdated", help="Also compute again what a newer release would give otherwise.")
    ] = False,
    dry_run: Annotated[bool, Option("--dry-run", help="Only say what would be computed, and why.")] = False,
    workers: Annotated[
        int | None,
        Option(
            min=0,
            metavar="N",
            envvar="FLOWASSETS_WORKERS",
            help="Most solves side by side; one a core by default.",
        ),
    ] = None,
    dask: o.Dask = None,
    out: o.Out = o.RESULTS,
) -> None:
    """Plan, check against AC flow, and say what to build.

    With no arguments it runs the built-in system. Only what is missing or stale is computed.
    """
    from flowassets.cli import selection

    switches = {"true_cost": true_cost, "secure": secure, "optimize_voltages": optimize_voltages}
    flags = selection.Flags(network, clusters, resolution, segments, models, solver, tolerance, **switches)
    chosen = selection.select(study, scenarios or [], flags)
    if dry_run:
        from flowassets.cli import status

        status.show(chosen, out, force=force, outdated=outdated, solved_here=not dask)
    else:
        from flowassets.pipeline.workers import WorkerPool

        processes = WorkerPool(len(hardware.cores()) if workers is None else workers)
        if not out.exists():
            processes.start_one()
        from flowassets.cli import running

        raise typer.Exit(running.run(chosen, out, processes, force=force, outdated=outdated, dask=dask))


@app.command(epilog=_examples("status", "status study.yaml", "status --verify"))
def status(
    study: o.StudyFile = None,
    scenarios: o.Scenarios = None,
    verify: Annotated[
        bool, Option("--verify", help="First compare every stored file with its checksum.")
    ] = False,
    out: o.Out = o.RESULTS,
) -> None:
    """Say what is current, stale, outdated or failed.

    Without a study, for the folder's own scenarios.
    """
    from flowassets.cli import selection

    chosen = selection.select(study, scenarios or [], selection.Flags()) if study else None
    from flowassets.cli import status

    is_sound = not verify or status.verify(out, list(chosen.scenarios) if chosen else scenarios or [])
    if chosen:
        status.show(chosen, out)
    else:
        status.show_folder(out, scenarios or [])
    if not is_sound:
        raise typer.Exit(terminal.FAILED)


@app.command(epilog=_examples("check study.yaml", "check grid.nc --clusters 250 --resolution 2h"))
def check(
    source: Annotated[
        Path | None, Argument(metavar="NETWORK_OR_STUDY", help="The built-in system by default.")
    ] = None,
    network: o.Network = None,
    clusters: o.Clusters = None,
    resolution: o.Resolution = None,
    segments: o.Segments = None,
    models: o.Models = None,
    scenarios: o.Scenarios = None,
    secure: o.Secure = False,
) -> None:
    """List the input's problems and the size of its solves."""
    from flowassets.cli import selection

    flags = selection.Flags(network, clusters, resolution, segments, models, secure=secure)
    chosen = selection.select(source, scenarios or [], flags)
    from flowassets.cli import checking

    checking.check(chosen)
    print("No errors found.")


@app.command(epilog=_examples("models"))
def models() -> None:
    """List the flow models."""
    from flowassets.cli import tables
    from flowassets.planning import FLOW_MODELS

    names = list(FLOW_MODELS)
    lines = [terminal.printable(FLOW_MODELS.describe(name)) for name in names]
    columns = [tables.PrintedColumn("Flow model", names), tables.PrintedColumn("What it assumes", lines)]
    print(tables.aligned(columns, tables.terminal_width()))
    print("\nA run takes all of them, unless --models or a study's flow_models names some.")


@app.command(
    epilog=_examples(
        "sql --list",
        "sql --describe investments",
        'sql "SELECT flow_model, total_cost_eur, co2_t FROM indicators"',
        'sql "FROM investments" --format csv > investments.csv',
    )
)
def sql(
    query: Annotated[str | None, Argument(metavar="QUERY", help="DuckDB SQL.", show_default=False)] = None,
    views: Annotated[bool, Option("--list", help="List the views, as it does without a query.")] = False,
    view: Annotated[str | None, Option("--describe", metavar="VIEW", help="List a view's columns.")] = None,
    style: Annotated[RowFormat, Option("--format", help="How to print the rows.")] = RowFormat.TABLE,
    max_rows: Annotated[int, Option(min=1, metavar="N", help="Rows of a table on a terminal.")] = 40,
    out: o.Out = o.RESULTS,
) -> None:
    """Query the results, or list their views and columns."""
    if (query is not None) + views + (view is not None) > 1:
        raise typer.BadParameter("Give only one of a query, --list and --describe.")
    from flowassets.cli import querying

    if query is not None:
        querying.show_rows(out, query, style, max_rows)
    elif view is not None:
        querying.describe(view, style)
    else:
        querying.list_views(style)


@app.command(
    epilog=_examples(
        "export plan.xlsx",
        "export study.duckdb",
        "export tables --format csv --view investments",
        "export plan.nc --scenario base --model ac --as-built",
    )
)
def export(
    target: Annotated[Path, Argument(metavar="TARGET", help="A .xlsx, .duckdb or .nc file, or a directory.")],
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
    as_built: Annotated[
        bool, Option("--as-built", help="For NetCDF: the grid as built, ready for a power flow.")
    ] = False,
    period: Annotated[int | None, Option(metavar="YEAR", help="For NetCDF: only this period.")] = None,
    condition: Annotated[str | None, Option(metavar="NAME", help="For NetCDF: only this condition.")] = None,
    out: o.Out = o.RESULTS,
) -> None:
    """Write a workbook, tables or a solved network.

    A workbook goes to Excel, tables to DuckDB, CSV or Parquet, a network to NetCDF.
    """
    from flowassets.cli import exporting

    exporting.export(
        out,
        target,
        file_format,
        exporting.Options(views or [], scenario, model, iteration, as_built, period, condition),
    )


@app.command(epilog=_examples("report", "report study.yaml --out /data/results"))
def report(study: o.StudyFile = None, out: o.Out = o.RESULTS) -> None:
    """Write the report again.

    It takes the thresholds of a study, or else those used last.
    """
    from flowassets.cli import selection, upgrading

    thresholds = selection.read_study(study).report if study else None
    folder = upgrading.opened(out)
    from flowassets.pipeline import reporting
    from flowassets.results.errors import writing_to

    with writing_to(out):
        page = reporting.write(folder, thresholds)
    print(page)


@app.command(epilog=_examples("ui study.yaml --port 3000"))
def ui(
    study: o.StudyFile = None,
    out: o.Out = o.RESULTS,
    port: Annotated[int, Option(min=1, max=65535, metavar="N", help="The port on 127.0.0.1.")] = 3000,
    dask: o.Dask = None,
) -> None:
    """Start Dagster's web interface.

    Its daemon follows the study.
    """
    # A tick checks every changed network, which takes a large one more than Dagster's minute.
    os.environ.setdefault("DAGSTER_GRPC_TIMEOUT_SECONDS", "600")
    from flowassets.cli import serving

    serving.serve(study, out, port, dask)


@app.command(epilog=_examples("init", "init europe.yaml"))
def init(
    path: Annotated[Path, Argument(metavar="STUDY.yaml", help="The file to write.")] = Path("study.yaml"),
) -> None:
    """Write a commented study to start from.

    Beside it goes its JSON Schema, for editors.
    """
    from flowassets.cli import starting

    starting.init(path)


@app.command(epilog=_examples("prune study.yaml --dry-run", "prune --scenario trial"))
def prune(
    study: o.StudyFile = None,
    scenarios: Annotated[
        list[str] | None, Option("--scenario", metavar="NAME", help="Delete this one instead (repeatable).")
    ] = None,
    dry_run: Annotated[bool, Option("--dry-run", help="Only name what would be deleted.")] = False,
    yes: Annotated[bool, Option("--yes", "-y", help="Do not ask on a terminal.")] = False,
    out: o.Out = o.RESULTS,
) -> None:
    """Delete the results of scenarios that left their study."""
    from flowassets.cli import pruning

    pruning.prune(out, study, scenarios or [], dry_run=dry_run, ask=not yes and sys.stdin.isatty())
