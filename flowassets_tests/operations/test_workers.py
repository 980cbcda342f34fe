"""The processes that do a command's work, and what the command itself imports."""

import pytest

from flowassets.machine.hardware import cores
from flowassets_tests import manual
from flowassets_tests.operations.project import cost

pytestmark = pytest.mark.slow

RUN = """
import sys
from flowassets.cli import main
try:
    main(sys.argv[1:])
except SystemExit as ending:
    print(ending.code, *sorted({"dagster", "linopy", "numba", "plotly", "pypsa"} & set(sys.modules)))
"""
# The two plans meet in the middle of their solves. Then the lossless one is killed, as for want of memory.
MEETING = """
import logging, os, pathlib, signal, time

def extra_functionality(n, snapshots):
    here = pathlib.Path(__file__).parent
    (here / f"solving-{os.getpid()}").touch()
    while len(list(here.glob("solving-*"))) < 2:
        time.sleep(0.1)
    if any("irchhoff" in name or "voltage" in name for name in n.model.constraints):
        os.kill(os.getpid(), signal.SIGKILL)
    import seaborn
    logging.getLogger("flowassets").warning("%d colours", len(seaborn.color_palette("deep", 3)))
"""
PLOTTING = """
import sys
from flowassets.pipeline import imports
with imports.seldom_used_deferred():
    import flowassets.pipeline.stages, pypsa
print(sorted(set(imports.SELDOM_USED) & set(sys.modules)))
n = pypsa.Network()
n.add("Bus", "bus")
n.add("Carrier", ["AC", "gas"], color="brown")
n.add("Generator", "plant", bus="bus", carrier="gas", p_nom=7)
figure, axes, grid = n.statistics.installed_capacity.plot.scatter(x="carrier", y="value")
print(axes.collections[0].get_offsets()[:, 1].tolist())
print(pypsa.optimization.mga.generate_directions_halton(["wind", "solar"], 3, seed=0).shape)
"""


def test_a_worker_starts_without_the_seldom_used_libraries_and_can_still_use_them(tmp_path):
    assert manual.python("-c", PLOTTING, cwd=tmp_path).stdout.splitlines() == ["[]", "[7.0]", "(3, 2)"]


def test_a_run_with_nothing_to_do_imports_no_heavy_library(solved):
    printed = manual.python("-c", RUN, "run", *solved.arguments, cwd=solved.root).stdout
    assert "Nothing to solve" in printed
    assert printed.splitlines()[-1] == "0"


@pytest.mark.skipif(len(cores()) < 2, reason="one core takes one solve at a time")
def test_small_plans_are_solved_side_by_side_and_a_killed_worker_fails_its_own(solved):
    (solved.root / "meeting.py").write_text(MEETING)
    solved.write_study(flow_models=["transport", "lossless"], extra_functionality="meeting.py")
    ended = manual.python("-c", RUN, "run", *solved.arguments, "--workers", "2", cwd=solved.root)
    code, *imported = ended.stdout.splitlines()[-1].split()
    assert (code, "pypsa" in imported) == ("1", False)
    assert "warning: base / transport: 3 colours" in ended.stderr
    assert "error: base / lossless: The worker process ended with code -9" in ended.stderr
    assert solved.costs() == pytest.approx({"transport": cost("transport")}, rel=1e-4)
    assert solved.rows("SELECT flow_model FROM partitions WHERE status = 'failed'") == [("lossless",)]
