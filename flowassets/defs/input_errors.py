"""The errors that each scenario's input had at the last look. Its results stay as they are meanwhile."""

import json
from collections.abc import Collection

from flowassets.results import ResultsFolder, atomic

_FILE = "input-errors.json"


def read(folder: ResultsFolder) -> dict[str, str]:
    try:
        return json.loads((folder.scratch.path / _FILE).read_bytes())
    except (FileNotFoundError, ValueError):
        return {}


def write(folder: ResultsFolder, errors: dict[str, str]) -> None:
    if errors != read(folder):
        with atomic.replacing(folder.scratch.path / _FILE) as aside:
            aside.write_text(json.dumps(errors), encoding="utf-8")


def clear(folder: ResultsFolder, scenarios: Collection[str]) -> None:
    write(folder, {name: error for name, error in read(folder).items() if name not in scenarios})
