"""Arguments and flags that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

RESULTS = Path("results")

Out = Annotated[Path, Option(metavar="DIR", envvar="FLOWASSETS_OUT", help="The results folder.")]
StudyFile = Annotated[Path | None, Argument(metavar="STUDY.yaml", help="A study file.", show_default=False)]
Network = Annotated[
    str | None,
    Option(
        metavar="PATH", help="A PyPSA or MATPOWER file. It replaces the network of every scenario of a study."
    ),
]
Clusters = Annotated[int | None, Option(metavar="N", help="Electricity buses after clustering.")]
Resolution = Annotated[str | None, Option(metavar="3h", help="Length of a snapshot.")]
Segments = Annotated[
    int | None, Option(metavar="N", help="Snapshots of uneven length, instead of a resolution.")
]
Models = Annotated[str | None, Option(metavar="a,b", help="Some of `flowassets models`; all by default.")]
Scenarios = Annotated[
    list[str] | None,
    Option(
        "--scenario", metavar="NAME", help="A scenario of the study (repeatable), or else the name to give."
    ),
]
Solver = Annotated[str | None, Option(metavar="NAME", help="barrier, highs, or another that linopy knows.")]
Tolerance = Annotated[float | None, Option(metavar="GAP", help="Relative optimality gap.")]
Secure = Annotated[
    bool, Option("--secure", help="Plan whole circuits that survive the loss of any one of them.")
]
Dask = Annotated[
    str | None,
    Option(metavar="ADDRESS", envvar="FLOWASSETS_DASK", help="A Dask scheduler whose workers do the work."),
]
