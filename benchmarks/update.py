"""Measure the tables of docs/performance.md anew: python benchmarks/update.py FOLDER [TEXT...]

FOLDER holds the networks. Each table follows the command that prints it. With TEXT, only the commands that
contain one of them are run. A table ends with the machine and its peak rate, so that times can be compared.
"""

import argparse
import re
import shlex
import subprocess
import sys
from pathlib import Path

from measuring import machine

ROOT = Path(__file__).resolve().parents[1]
PAGE = ROOT / "docs" / "performance.md"
TABLE = re.compile(
    r"```sh\npython (benchmarks/[^\n]+)\n```\n\n<!-- measured -->\n(.*?)<!-- end -->", re.DOTALL
)
HIGHS_BANNER = ("Running HiGHS", "Includes third-party", "Using BLAS")


def output_of(command: str, networks: Path) -> str:
    script, *arguments = shlex.split(command)
    with subprocess.Popen(
        [sys.executable, "-u", ROOT / script, *arguments], cwd=networks, stdout=subprocess.PIPE, text=True
    ) as process:
        lines = []
        for line in process.stdout or ():
            print(line, end="", flush=True)
            if not line.startswith(HIGHS_BANNER):
                lines.append(line)
    if process.returncode:
        sys.exit(f"{command} failed, so its table stays as it was.")
    return "".join(lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("networks", type=Path, metavar="FOLDER")
    parser.add_argument("texts", nargs="*", metavar="TEXT", default=[""])
    arguments = parser.parse_args()
    for command, _ in TABLE.findall(PAGE.read_text()):
        if any(text in command for text in arguments.texts):
            print(f"\n{command}\n", flush=True)
            table = f"\n{output_of(command, arguments.networks)}\n*{machine()}*\n\n"
            page = PAGE.read_text()
            start, end = next(found.span(2) for found in TABLE.finditer(page) if found[1] == command)
            PAGE.write_text(page[:start] + table + page[end:])


if __name__ == "__main__":
    main()
