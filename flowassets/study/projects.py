"""The ways to write `projects`: a number, a list of assets, or projects by name."""

import reprlib
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

from flowassets.study.keys import KeyPath, plain
from flowassets.study.settings import WHOLE_PLAN, Project, Selection

if TYPE_CHECKING:
    from flowassets.study.layers import LayerReader

LARGEST = "largest"
MAX_PROJECTS = 200


def read_projects(reader: "LayerReader", value: object, where: KeyPath) -> dict[str, Project] | None:
    projects: dict[str, Project] = {}
    for name, project in _entries(reader, value, where):
        if not name or not name.isprintable() or name == WHOLE_PLAN:
            reader.complain(where, f"the name {name!r} is empty, not printable or reserved", "Rename it")
        elif name in projects:
            reader.complain((*where, name), "is given twice", "Keep one of them")
        projects[name] = project
    return projects or None


def _entries(reader: "LayerReader", value: object, where: KeyPath) -> Iterator[tuple[str, Project]]:
    if isinstance(value, int | float):
        yield from _largest(reader, value, where)
    elif isinstance(value, Mapping):
        for name, assets in value.items():
            if plain(str(name)) == LARGEST:
                yield from _largest(reader, assets, (*where, LARGEST))
            else:
                yield str(name), _project(reader, name if assets is None else assets, (*where, str(name)))
    elif value is not None:
        for number, asset in enumerate(value if isinstance(value, list | tuple) else [value], start=1):
            if isinstance(asset, Mapping) and not asset.keys() & Selection.model_fields.keys():
                yield from _entries(reader, asset, where)
            elif (project := _project(reader, asset, (*where, str(number)))).assets:
                yield str(project), project


def _largest(reader: "LayerReader", count: object, where: KeyPath) -> Iterator[tuple[str, Project]]:
    if isinstance(count, bool) or not isinstance(count, int) or not 0 <= count <= MAX_PROJECTS:
        remedy = f"Give the number of reinforcements, up to {MAX_PROJECTS}"
        reader.complain(where, f"{reprlib.repr(count)} is not allowed", remedy)
        return
    for rank in range(1, count + 1):
        yield f"{LARGEST} {rank}", Project(rank=rank)


def _project(reader: "LayerReader", assets: object, where: KeyPath) -> Project:
    listed = assets if isinstance(assets, list | tuple) else [assets]
    if not listed:
        reader.complain(where, "names no asset", "List its assets, or remove it")
    selections = []
    for asset in listed:
        before = len(reader.problems)
        layer = reader.flatten(Selection, asset if isinstance(asset, Mapping) else {"name": asset}, where)
        if len(reader.problems) > before or not (selection := reader.validate(Selection, layer, where)):
            continue
        if selection.component is None and list(selection.selectors) != ["name"]:
            reader.complain(where, "does not say which kind of component it means", "Add `component`")
        selections.append(selection)
    return Project(assets=tuple(selections))
