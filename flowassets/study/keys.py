"""Keys as people write them (nested or dotted, in any letter case) as paths into the settings."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeGuard, get_args, get_origin

from flowassets.study.document import MAX_DEPTH
from flowassets.study.problems import nearest, suggest
from flowassets.study.settings import Condition, Period, Settings, StressTest

KeyPath = tuple[str, ...]


@dataclass(frozen=True)
class BadKey:
    """A key that names no setting, or a group of settings that was given a single value."""

    path: KeyPath
    cause: str
    remedy: str


def plain(key: str) -> str:
    """Our spelling of a word: "Flow Models" and "flow-models" give "flow_models"."""
    return re.sub(r"[\s-]+", "_", key.strip().lower())


def leaves(kind: Any, value: Any, path: KeyPath = ()) -> Iterator[tuple[KeyPath, Any] | BadKey]:
    """Each single setting in a value of the given type, or what is wrong with its key."""
    if not (_is_group(kind) or get_origin(kind) is dict):
        yield path, value
    elif kind in (StressTest, Period, Condition) and value in (None, {}):
        yield path, {}  # Its name alone asks for it.
    elif isinstance(value, Mapping):
        for key, inner in value.items():
            yield from _entry(kind, str(key), inner, path)
    elif value is not None:
        example = f"{next(iter(kind.model_fields))}: ..." if _is_group(kind) else "name: ..."
        yield BadKey(path, "needs keys with values", f"Write them indented below it, such as `{example}`")


def nested(settings: Mapping[KeyPath, Any]) -> dict[str, Any]:
    """Single settings as the nested groups that the models validate."""
    root: dict[str, Any] = {}
    for (*groups, last), value in settings.items():
        group = root
        for name in groups:
            group = group.setdefault(name, {})
        if value != {} or last not in group:
            group[last] = {} if value == {} else value
    return root


def _entry(kind: Any, key: str, value: Any, path: KeyPath) -> Iterator[tuple[KeyPath, Any] | BadKey]:
    if len(path) + key.count(".") >= MAX_DEPTH:
        yield BadKey(
            (*path, f"{key[:40]}..."), f"is nested deeper than the limit of {MAX_DEPTH} levels", "Shorten it"
        )
        return
    if _is_group(kind):
        name, _, rest = key.partition(".")
        if plain(name) not in kind.model_fields:
            yield BadKey((*path, name), "is not a known key", _remedy(name, kind))
            return
        name, inner = plain(name), kind.model_fields[plain(name)].annotation
        if rest and not (_is_group(inner) or get_origin(inner) is dict):
            yield BadKey((*path, key), "is not a known key", f"Give {name!r} its whole value")
            return
    else:
        # The user's own names (carriers, solver options) keep their case and may hold dots.
        inner = get_args(kind)[1]
        ends_in_setting = _is_group(inner) and "." in key and not isinstance(value, Mapping)
        name, _, rest = key.rpartition(".") if ends_in_setting else (key, "", "")
    yield from leaves(inner, {rest: value} if rest else value, (*path, name.strip()))


def _remedy(key: str, group: type[Settings]) -> str:
    """The nearest key, also where it belongs to a group further in."""
    if not nearest(plain(key), group.model_fields, cutoff=0.75):
        homes = [
            f"{name}.{match}"
            for name, field in group.model_fields.items()
            if _is_group(inner := field.annotation)
            and (match := nearest(plain(key), inner.model_fields, 0.75))
        ]
        if homes:
            return f"Write {' or '.join(map(repr, homes))} if that is what you mean"
    return suggest(plain(key), group.model_fields)


def _is_group(kind: Any) -> TypeGuard[type[Settings]]:
    return get_origin(kind) is None and isinstance(kind, type) and issubclass(kind, Settings)
