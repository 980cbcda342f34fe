"""`flowassets init`."""

import json
import shlex
from pathlib import Path

from flowassets.study import InputError, Problem, starter_study, study_schema

SCHEMA_FILE = "study.schema.json"


def init(path: Path) -> None:
    path = path / "study.yaml" if path.is_dir() or not path.suffix else path
    if path.exists():
        raise InputError([Problem(str(path), "study file", "exists already", "Name another file")])
    path.parent.mkdir(parents=True, exist_ok=True)
    path.with_name(SCHEMA_FILE).write_text(json.dumps(study_schema(), indent=2) + "\n", encoding="utf-8")
    path.write_text(f"# yaml-language-server: $schema={SCHEMA_FILE}\n{starter_study()}", encoding="utf-8")
    print(f"Wrote {path} and {SCHEMA_FILE}. Next: flowassets run {shlex.quote(str(path))}")
