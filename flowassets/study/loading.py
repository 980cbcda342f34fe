"""From a study file, or from changes to a scenario, to validated settings."""

from collections.abc import Collection, Mapping
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple

from flowassets.study import busmaps, sweeps
from flowassets.study.document import read_document
from flowassets.study.keys import KeyPath, plain
from flowassets.study.layers import BUSMAP, FUNCTION, NETWORK, Layer, LayerReader, stack
from flowassets.study.problems import InputError, Problem, nearest, raise_errors
from flowassets.study.settings import BUILT_IN_SIZE, Scenario, SharedRegions, Study

_SECTIONS = ("defaults", "scenarios", "schedule", "report")
# Settings that may also stand beside the sections, where they hold for all scenarios.
_FOR_ALL = ("true_cost", "stress_tests", "projects")


class _Block(NamedTuple):
    """The defaults or one scenario, as written."""

    layer: Layer
    axes: list[sweeps.Axis]


def load_study(path: str | Path, known_models: Collection[str]) -> Study:
    """Read a study file, with its defaults applied, its sweeps expanded and its network paths absolute.

    Raises InputError with every problem of the file. The networks need not exist yet.
    """
    path = Path(path)
    document, problems = read_document(path)
    if not isinstance(document, dict) or not document:
        remedy = "Write settings as `key: value` lines; `flowassets init` writes an example"
        raise InputError([Problem(str(path), "study file", "holds no settings", remedy)])
    reader = LayerReader(str(path), path.parent.resolve(), known_models, problems)
    sections, bare = _split(reader, document)
    defaults = _block(reader, sections.pop("defaults", None), ("defaults",))
    if "scenarios" in sections:
        blocks = _named_blocks(reader, sections.pop("scenarios"))
        for_all = {key: bare.pop(key) for key in list(bare) if plain(key.partition(".")[0]) in _FOR_ALL}
        defaults = defaults._replace(layer=stack(reader.layer(for_all, ()), defaults.layer))
        for key in bare:
            reader.complain(
                (key,), "is not a section of a study", "Move it under `defaults` or into a scenario"
            )
    else:
        blocks = {path.stem: _block(reader, bare, ())}
    rest = reader.flatten(Study, sections, ())
    study = reader.validate(Study, {("scenarios",): _expand(reader, defaults, blocks), **rest}, ())
    raise_errors(reader.problems)
    assert study is not None
    return study


def revise(
    scenario: Scenario,
    changes: Mapping[str, object],
    known_models: Collection[str],
    source: str = "command line",
) -> Scenario:
    """A scenario with some settings changed, by dotted key. Paths are relative to the working directory."""
    reader = LayerReader(source, Path.cwd(), known_models)
    current = reader.flatten(Scenario, scenario.model_dump(exclude_defaults=True), ())
    changed = reader.layer(changes, ())
    raise_errors(reader.problems)
    whole = {NETWORK: scenario.network, FUNCTION: scenario.extra_functionality, BUSMAP: scenario.busmap}
    if isinstance(shared := scenario.busmap, SharedRegions):
        # Flags hold for every scenario, so also for the one that this takes its regions from.
        theirs = {key: changed[key,] for key in ("network", "clusters") if changed.get((key,))}
        changed = {BUSMAP: shared.model_copy(update=theirs)} | changed
    revised = reader.scenario(stack(current | whole, changed), ())
    raise_errors(reader.problems)
    assert revised is not None
    return revised


def built_in_study() -> Study:
    """The study that runs when none is given."""
    return Study(scenarios={"rts-gmlc": Scenario.model_validate(BUILT_IN_SIZE)})


def starter_study() -> str:
    """The text of a commented study to start from."""
    return files(__package__).joinpath("starter.yaml").read_text(encoding="utf-8")


def _split(reader: LayerReader, document: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The study's sections, and the scenario settings that stand beside them."""
    sections: dict[str, Any] = {}
    bare: dict[str, Any] = {}
    for key, value in document.items():
        head = plain(key.partition(".")[0])
        section = nearest(head, _SECTIONS, cutoff=0.75)
        if section is None:
            bare[key] = value
            continue
        name = key if head == "report" else section
        if name != key and plain(key) != section:
            reader.complain((key,), "is not a known key", f"Write {section!r} if that is what you mean")
        elif name in sections:
            reader.complain((key,), "is given twice", "Keep one of them")
        sections[name] = value
    return sections, bare


def _named_blocks(reader: LayerReader, scenarios: object) -> dict[str, _Block]:
    if not isinstance(scenarios, dict) or not scenarios:
        remedy = "Write each scenario as `name:`, with its settings indented below and no dash before it"
        reader.complain(("scenarios",), "names no scenario", remedy)
        return {}
    if len(scenarios) > sweeps.MAX_SCENARIOS:
        _too_many(reader, len(scenarios))
        return {}
    for name in scenarios:
        if not name or not name.isprintable():
            reader.complain(("scenarios",), f"the name {name!r} is empty or not printable", "Rename it")
    return {name: _block(reader, settings, ("scenarios", name)) for name, settings in scenarios.items()}


def _block(reader: LayerReader, settings: object, where: KeyPath) -> _Block:
    if not isinstance(settings, dict):
        return _Block(reader.layer(settings, where), [])
    fixed = {}
    swept: list[sweeps.Axis] = []
    for key, value in settings.items():
        if nearest(key, ["sweep"], cutoff=0.75) is None:
            fixed[key] = value
        elif plain(key) != "sweep" or swept:
            reader.complain((*where, key), "is not a known key", "Write one block named 'sweep'")
        else:
            swept = sweeps.read_sweep(reader, value, (*where, "sweep"))
    return _Block(reader.layer(fixed, where), swept)


def _expand(reader: LayerReader, defaults: _Block, blocks: dict[str, _Block]) -> dict[str, Scenario]:
    axes = {name: sweeps.inherit(defaults.axes, *block) for name, block in blocks.items()}
    if (total := sum(map(sweeps.count, axes.values()))) > sweeps.MAX_SCENARIOS:
        _too_many(reader, total)
        return {}
    scenarios: dict[str, Scenario] = {}
    for base, block in blocks.items():
        for name, point in sweeps.combinations(base, axes[base]):
            if name in scenarios:
                reader.complain(("scenarios", name), "is also the name of a sweep's scenario", "Rename it")
            settings = stack(stack(defaults.layer, block.layer), point)
            if scenario := reader.scenario(settings, ("scenarios", base)):
                scenarios[name] = scenario
    return scenarios if reader.problems else dict(busmaps.resolved(reader, scenarios))


def _too_many(reader: LayerReader, total: int) -> None:
    size = f"{total:,}" if total < 10**12 else "countless"
    cause = f"there are {size} scenarios, and the limit is {sweeps.MAX_SCENARIOS:,}"
    reader.complain(("scenarios",), cause, "Sweep fewer values, or split the study")
