"""A YAML file as plain data, within limits.

The data is built from the parser's events, so no tag constructs an object and a limit stops the work
where it is passed. Values follow YAML 1.2 (1e-6 is a number, no is text), and keys are always text.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from flowassets.study.problems import InputError, Problem
from flowassets.study.text import decode, readings

MAX_BYTES = 256 * 1024
MAX_DEPTH = 12
MAX_VALUES = 50_000

# A long text counts as several values, or aliases could multiply it without limit.
_CHARACTERS_PER_VALUE = 100
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_INTEGER = re.compile(r"[-+]?[0-9]{1,18}")
_FLOAT = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_MERGE = "<<"


def read_document(path: Path) -> tuple[Any, list[Problem]]:
    """The file's content and its repeated keys. Raises InputError if it cannot be parsed at all."""
    source = str(path)
    data = _read_bytes(path)
    first, *others = (_parse(text, source) for text in readings(data, source))
    # A code page does not matter when only comments depend on it.
    return first if all(other == first for other in others) else _parse(decode(data, source), source)


def _read_bytes(path: Path) -> bytes:
    if not path.is_file():
        cause = "is not a file" if path.exists() else "does not exist"
        remedy = "Check the path, or write a study with `flowassets init`"
        raise InputError([Problem(str(path), "study file", cause, remedy)])
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        cause = f"cannot be read ({error.strerror})"
        raise InputError([Problem(str(path), "study file", cause, "Check its permissions")]) from error
    if len(data) > MAX_BYTES:
        cause = f"is larger than the limit of {MAX_BYTES // 1024} KiB"
        raise InputError([Problem(str(path), "study file", cause, "Shorten it with defaults and sweeps")])
    return data


def _parse(text: str, source: str) -> tuple[Any, list[Problem]]:
    # Text pasted from a web page often has no-break spaces in its indents and after its colons.
    text = re.sub(r"(?m)(?:^|(?<=[:,-]))[ \xa0]+", lambda spaces: " " * len(spaces[0]), text)
    builder = _Builder(yaml.parse(text, Loader=yaml.SafeLoader), source)
    try:
        return builder.document(), builder.problems
    except yaml.MarkedYAMLError as error:
        remedy = "Indent with spaces, not tabs, and put text that holds * : # or \\ in single quotes"
        item = f"line {error.problem_mark.line + 1}"
        raise InputError([Problem(source, item, f"is not valid YAML ({error.problem})", remedy)]) from error
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise InputError(
            [Problem(source, f"line {line}", "holds a control character", "Remove it")]
        ) from error


class _Anchored(NamedTuple):
    value: Any
    size: int


class _Builder:
    def __init__(self, events: Iterator[yaml.Event], source: str) -> None:
        self.events = events
        self.source = source
        self.anchors: dict[str, _Anchored] = {}
        self.size = 0
        self.problems: list[Problem] = []

    def document(self) -> Any:
        content = None
        for event in self.events:
            if isinstance(event, yaml.DocumentStartEvent):
                value = self._value(next(self.events), depth=1)
                if content is not None and value is not None:
                    raise self._refusal(event, "starts a second YAML document", "Keep one study in a file")
                content = content if value is None else value
        return content

    def _value(self, event: yaml.Event, depth: int) -> Any:
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event, depth)
        if event.tag is not None:
            raise self._refusal(event, f"has the YAML tag {event.tag!r}", "Write the plain value")
        size_before = self.size
        self._admit(event, 1, depth)
        value: Any
        if isinstance(event, yaml.SequenceStartEvent):
            value = [self._value(item, depth + 1) for item in self._until(yaml.SequenceEndEvent)]
        elif isinstance(event, yaml.MappingStartEvent):
            value = self._mapping(depth + 1)
        else:
            self._admit(event, len(event.value) // _CHARACTERS_PER_VALUE, depth)
            value = event.value if event.style else _plain_value(event.value)
        if event.anchor:
            self.anchors[event.anchor] = _Anchored(value, self.size - size_before)
        return value

    def _alias(self, event: yaml.Event, depth: int) -> Any:
        if event.anchor not in self.anchors:
            cause = f"*{event.anchor} refers to nothing that is complete above it"
            raise self._refusal(event, cause, f"Define &{event.anchor} first, or put the text in quotes")
        value, size = self.anchors[event.anchor]
        self._admit(event, size, depth + _nesting(value))
        return value

    def _mapping(self, depth: int) -> dict[str, Any]:
        own: dict[str, Any] = {}
        for event in self._until(yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise self._refusal(event, "has a key that is not text", "Write the key as a plain word")
            key = event.value.strip()
            if key in own:
                self.problems.append(self._problem(event, f"{key!r} is given twice", "Keep one of them"))
            own[key] = self._value(next(self.events), depth)
            if key == _MERGE and not all(isinstance(parent, dict) for parent in _as_list(own[key])):
                raise self._refusal(
                    event, "<< merges something that has no keys", "Merge a group of settings"
                )
        for parent in _as_list(own.pop(_MERGE, [])):
            own = parent | own
        return own

    def _until(self, end: type) -> Iterator[yaml.Event]:
        while not isinstance(event := next(self.events), end):
            yield event

    def _admit(self, event: yaml.Event, size: int, depth: int) -> None:
        self.size += size
        if depth > MAX_DEPTH:
            raise self._refusal(event, f"is nested deeper than the limit of {MAX_DEPTH} levels", "Flatten it")
        if self.size > MAX_VALUES:
            cause = f"passes the limit of {MAX_VALUES:,} values, with aliases expanded"
            raise self._refusal(event, cause, "Use defaults and sweeps instead")

    def _problem(self, event: yaml.Event, cause: str, remedy: str) -> Problem:
        return Problem(self.source, f"line {event.start_mark.line + 1}", cause, remedy)

    def _refusal(self, event: yaml.Event, cause: str, remedy: str) -> InputError:
        return InputError([*self.problems, self._problem(event, cause, remedy)])


def _plain_value(text: str) -> Any:
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if _INTEGER.fullmatch(text):
        return int(text)
    # A long run of digits is a checksum rather than a number.
    return float(text) if len(text) < 32 and _FLOAT.fullmatch(text) else text


def _nesting(value: Any) -> int:
    if not isinstance(value, dict | list):
        return 0
    return 1 + max(map(_nesting, value.values() if isinstance(value, dict) else value), default=0)


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]
