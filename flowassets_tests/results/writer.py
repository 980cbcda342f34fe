"""Publishes numbered generations of a plan, to be killed or raced: writer.py FOLDER SWAP.

Every table of a partition gets rows that carry the generation, so that any mixture shows.
"""

import os
import signal
import sys
from contextlib import suppress

from flowassets.results import Partition, Provenance, ResultsFolder, Stage, SupersededError, atomic
from flowassets.results.schema import TABLES
from flowassets.study import Scenario

MARKED = {
    Stage.SOLUTION: {"costs": "capital_cost_eur", "prices": "price_eur_per_mwh"},
    Stage.AC_FLOW: {"ac_buses": "p_mw", "outages": "circuits"},
    Stage.STATISTICS: {"indicators": "total_cost_eur", "flow_errors": "flow_r"},
}
ROWS = 100


def publish(folder, generation):
    """A new solution, and the later stages of whichever solution is then current."""
    for stage, tables in MARKED.items():
        partition = Partition(stage, "base", "lossy")
        with suppress(SupersededError), folder.claim(partition):
            if stage is not Stage.SOLUTION:
                generation = int(folder.record(partition.upstream).key)
            with folder.publishing(partition, Provenance(str(generation), Scenario())) as draft:
                if stage is not Stage.SOLUTION and folder.record(partition.upstream).key != str(generation):
                    raise SupersededError
                for table, column in tables.items():
                    blank = dict.fromkeys(TABLES[table].column_names[2:])
                    final = {"is_final": True} if stage is Stage.SOLUTION else {}
                    draft.write([(table, blank | final | {column: [generation] * ROWS})])


def die_at_change(number):
    """Kill this process just before it makes that many changes to files."""
    changes = iter(range(1, sys.maxsize))

    def count(event, arguments):
        is_change = event in ("os.rename", "os.mkdir", "os.rmdir", "ctypes.dlsym")
        if is_change and next(changes) == number:
            os.kill(os.getpid(), signal.SIGKILL)

    sys.addaudithook(count)


def serve(path, swap):
    """For each line of input, a generation and the change to die at, publish in a child and print its end."""
    if swap == "renames":
        atomic._exchange = lambda *paths: False
    for line in sys.stdin:
        generation, fatal_change = map(int, line.split())
        if (child := os.fork()) == 0:
            folder = ResultsFolder.create(path)
            die_at_change(fatal_change)
            publish(folder, generation)
            os._exit(0)
        print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)


if __name__ == "__main__":
    serve(*sys.argv[1:])
