"""Sweeps: one named scenario for each combination of listed values."""

import hashlib
import json
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from math import prod
from pathlib import Path, PurePosixPath
from urllib.parse import urlsplit

from flowassets.study.function import DEFAULT_NAME, Function
from flowassets.study.keys import KeyPath
from flowassets.study.layers import NETWORK, Layer, LayerReader, displaces
from flowassets.study.settings import Change, Download, SharedRegions
from flowassets.study.values import spelt

MAX_SCENARIOS = 1000
_JOINT = "__"
_LONGEST_LABEL = 60

Axis = dict[str, Layer]
"""The values of one swept key, by the label that each adds to a scenario's name."""


def read_sweep(reader: LayerReader, sweep: object, where: KeyPath) -> list[Axis]:
    """The axes of a `sweep` block, whose keys may be dotted or nested."""
    if sweep is None:
        return []
    if not isinstance(sweep, Mapping):
        reader.complain(where, "needs keys with lists of values", "Write, for example, `clusters: [20, 50]`")
        return []
    axes = [axis for key, values in _lists(sweep) if (axis := _axis(reader, key, values, where))]
    for path, count in Counter(path for axis in axes for path in _paths(axis)).items():
        if count > 1:
            reader.complain((*where, *path), "is swept twice", "Keep one list")
    return axes


def inherit(defaults: list[Axis], layer: Layer, own: list[Axis]) -> list[Axis]:
    """A scenario's axes, and those of the defaults that it neither sets nor sweeps itself."""
    layers = [layer, *(point for axis in own for point in axis.values())]
    kept = [
        axis for axis in defaults if not any(displaces(up, path) for up in layers for path in _paths(axis))
    ]
    return [*kept, *own]


def count(axes: list[Axis]) -> int:
    return prod(map(len, axes))


def combinations(name: str, axes: list[Axis]) -> Iterator[tuple[str, Layer]]:
    """Each combination's name and settings. Keys are sorted, so reordering a file renames nothing."""
    for points in product(*(axis.items() for axis in sorted(axes, key=_paths))):
        settings = {path: value for _, layer in points for path, value in layer.items()}
        yield _JOINT.join([name, *(label for label, _ in points)]), settings


def _lists(sweep: Mapping[str, object], prefix: str = "") -> Iterator[tuple[str, object]]:
    for key, values in sweep.items():
        if isinstance(values, Mapping):
            yield from _lists(values, f"{prefix}{key}.")
        else:
            yield prefix + key, values


def _axis(reader: LayerReader, key: str, values: object, where: KeyPath) -> Axis:
    if not isinstance(values, list) or not values:
        reader.complain((*where, key), "needs a list of values", "Write them in brackets, such as [20, 50]")
        return {}
    if len(values) > MAX_SCENARIOS:
        cause = f"has {len(values):,} values, and the limit is {MAX_SCENARIOS:,} scenarios"
        reader.complain((*where, key), cause, "List fewer values")
        return {}
    problems_before = len(reader.problems)
    layers = [reader.layer({key: value}, where) for value in values]
    if len(reader.problems) > problems_before:
        return {}
    axis = dict(zip(_labels(layers, reader.folder), layers, strict=True))
    if len(axis) < len(layers):
        reader.complain((*where, key), "lists a value twice", "List each value once, with a decimal point")
    return axis


def _paths(axis: Axis) -> list[KeyPath]:
    return sorted({path for layer in axis.values() for path in layer})


def _labels(layers: list[Layer], folder: Path) -> list[str]:
    """`key=value` for each layer. Networks go by their file's name, or in full where names repeat."""
    short = [
        _JOINT.join(f"{'.'.join(path)}={_text(layer[path])}" for path in sorted(layer)) or "default"
        for layer in layers
    ]
    uses = Counter(short)
    return [
        f"network={_in_full(layer[NETWORK], folder)}" if uses[label] > 1 and NETWORK in layer else label
        for label, layer in zip(short, layers, strict=True)
    ]


def _text(value: object) -> str:
    match value:
        case Download():
            return PurePosixPath(urlsplit(value.url).path).stem
        case Path():
            return value.stem
        case SharedRegions():
            return value.scenario
        case Function():
            return f"{value.file.stem}.{value.name}".removesuffix(f".{DEFAULT_NAME}")
        case ():
            return "none"
        case (Change(), *_):
            return _changes([own for own in value if isinstance(own, Change)])
        case tuple():
            return "+".join(value)
        case None | bool():
            return str(value).lower()
        case float():
            return repr(value).removesuffix(".0")
    return str(value)


def _changes(changes: Sequence[Change]) -> str:
    """Such as Load.FR.p_set*1.2. A label that leaves something out ends in a digest of the whole."""
    labels = []
    for change in changes:
        edits = [f"{key}={spelt(value)}" for key, value in sorted(change.set.items())]
        edits += [f"{key}*{spelt(factor)}" for key, factor in sorted(change.scale.items())]
        selected = (",".join(values) for values in change.selectors.values())
        labels.append(
            ".".join([change.component, *selected, *(edits or ["remove" if change.remove else "add"])])
        )
    label = "+".join(labels)
    if len(label) <= _LONGEST_LABEL and not any(change.add for change in changes):
        return label
    whole = json.dumps([change.model_dump(exclude_defaults=True) for change in changes], sort_keys=True)
    return f"{label[:_LONGEST_LABEL]}-{hashlib.sha256(whole.encode()).hexdigest()[:6]}"


def _in_full(network: object, folder: Path) -> str:
    if isinstance(network, Download):
        return f"{_text(network)}-{network.sha256[:8].lower()}"
    if isinstance(network, Path):
        return (network.relative_to(folder) if network.is_relative_to(folder) else network).as_posix()
    return str(network)
