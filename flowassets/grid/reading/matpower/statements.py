"""The assignments of a case file, each with its lines. Other code could change the tables, and is refused."""

import codecs
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NoReturn

from flowassets.study import InputError, Problem

_STRING = r"'[^'\n]*'|\"[^\"\n]*\""
_COMMENT = re.compile(rf"(?P<string>{_STRING})|(?P<continued>\.\.\.)[^\n]*|[%#][^\n]*")
_BLOCK_COMMENT = re.compile(r"^[ \t]*%\{[ \t]*$.*?^[ \t]*%\}[ \t]*$", re.MULTILINE | re.DOTALL)
_WITHOUT_EFFECT = re.compile(r"(?:[\s;,\x1a]+|function\b[^\n]*|(?:end|endfunction|define_constants)\b)*")
# Version 2 of the format assigns the fields of a struct, and version 1 plain variables.
_TARGET = re.compile(r"(?:\w+\.)?(?P<field>\w+(?:\.\w+)*)[ \t]*=(?:\s|\.\.\.)*")
_VALUE = re.compile(
    rf"(?:\[(?P<matrix>[^][=]*)\]|\{{(?P<cells>(?:{_STRING}|[^{{}}='\"])*+)\}}|(?P<scalar>{_STRING}|[\w.+-]+))"
    r"(?=[ \t]*(?:[;,\n\x1a]|\Z))"
)
_ROW = re.compile(r"(?:\.\.\.\n|[^;\n])+")


@dataclass(frozen=True)
class Assignment:
    line: int
    rows: list[str]
    """The text of each row of a table, or of the one value."""
    row_lines: list[int]


def is_case(name: str, start: bytes) -> bool:
    """By a file's name, or else by its first bytes."""
    return name.lower().endswith(".m") or start.removeprefix(codecs.BOM_UTF8).startswith(b"function mpc")


def assignments(text: str, source: str) -> dict[str, Assignment]:
    """By field. As in MATLAB, the last one counts."""
    code, found, position = _without_comments(text), {}, 0
    while (position := _skip(code, position)) < len(code):
        line = code.count("\n", 0, position) + 1
        target = _TARGET.match(code, position)
        value = _VALUE.match(code, target.end()) if target else None
        if not (target and value):
            _refuse(code[position:], line, target, source)
        kind = str(value.lastgroup)
        rows = list(_rows(value[kind], code.count("\n", 0, value.start(kind)) + 1, kind))
        found[target["field"]] = Assignment(line, [row for _, row in rows], [number for number, _ in rows])
        position = value.end()
    return found


def _without_comments(text: str) -> str:
    """Every line keeps its number."""
    text = re.sub(r"\r\n?", "\n", text).replace("\N{NO-BREAK SPACE}", " ")
    text = _BLOCK_COMMENT.sub(lambda comment: "\n" * comment[0].count("\n"), text)
    return _COMMENT.sub(lambda match: match["string"] or match["continued"] or "", text)


def _skip(code: str, position: int) -> int:
    match = _WITHOUT_EFFECT.match(code, position)
    return match.end() if match else position


def _rows(body: str, line: int, kind: str) -> Iterator[tuple[int, str]]:
    position = 0
    for row in re.finditer(_STRING, body) if kind == "cells" else _ROW.finditer(body):
        line, position = line + body.count("\n", position, row.start()), row.start()
        if text := row[0].replace("...\n", " ").strip():
            yield line, text


def _refuse(rest: str, line: int, target: re.Match[str] | None, source: str) -> NoReturn:
    value = rest[len(target[0]) :] if target else ""
    if value.startswith(("[", "{")) and not re.match(r"[^=]*[]}]", value):
        cause = "the table that starts here has no closing bracket"
        remedy = "Close it, or copy the file again if it was cut short"
    else:
        cause = (
            f"{rest.partition(chr(10))[0].strip()[:60]!r} is no plain table or value, and no code is executed"
        )
        remedy = "Correct it, or load the case in MATPOWER and write its tables with savecase"
    raise InputError([Problem(source, f"line {line}", cause, remedy)])
