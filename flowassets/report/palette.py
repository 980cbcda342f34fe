"""One colour for each flow model and each technology, on every page."""

import colorsys
import re
from collections.abc import Iterable, Iterator
from itertools import count

INK = "#1f2933"
MUTED = "#7b8794"
RULE = "#e4e7eb"
ALERT = "#c62828"
# The name and colour of technologies too small to have their own.
OTHER = ("Other", "#aeb6bf")

# Simplest first. A model and its iterative form share a hue.
_MODELS = {
    "transport": "#9aa5b1",
    "lossy_transport": "#52606d",
    "lossless": "#7fb8e6",
    "iterative_lossless": "#1565a8",
    "lossy": "#f5b266",
    "iterative_lossy": "#d1600a",
    "capacity_aware": "#7fcdb0",
    "iterative_capacity_aware": "#0b7a57",
    "ac": "#7b2d9e",
}
# For technologies that the network gives no colour. The first match applies, in a shade that is free.
_CUSTOMARY = {
    "^AC lines$": "#5f6b7a", "^HVDC links$": "#8e44ad", "^Transformers$": "#b8c0ca", "^Load shedding$": ALERT,
    "^Compensation$": "#7fcdb0",
    "solar|pv": "#f6c945", "off.*wind|wind.*off": "#1d5fa8", "wind": "#5b9bd5", "hydrogen|h2": "#e377c2",
    "ror|river": "#5fc9c0", "phs|pump": "#2a7f9e", "hydro": "#1b9e8a", "batter": "#9ccc65",
    "nuclear": "#ef7d32", "lignite": "#7a5c3e", "coal": "#3d3d3d", "ccgt|gas": "#b5533c", "ocgt": "#de9a84",
    "oil": "#8a7f72", "bio": "#3f7d33",
}  # fmt: skip


def in_model_order(models: Iterable[str]) -> list[str]:
    """The built-in models from simple to detailed, then added ones by name."""
    present = set(models)
    return [model for model in _MODELS if model in present] + sorted(present - set(_MODELS))


class Palette:
    def __init__(self, models: Iterable[str], technologies: Iterable[tuple[str, str | None]]) -> None:
        spare = _spare_colours()
        self.models = {model: _MODELS.get(model) or next(spare) for model in in_model_order(models)}
        self.technologies: dict[str, str] = {}
        for technology, own in technologies:
            if technology not in self.technologies:
                wishes = [own] if own and re.fullmatch(r"#[0-9a-fA-F]{6}", own) else []
                matches = [c for pattern, c in _CUSTOMARY.items() if re.search(pattern, technology, re.I)]
                wishes += [lightened(colour, share) for colour in matches[:1] for share in (0, 0.4, -0.35)]
                free = (colour for colour in wishes if colour not in self.technologies.values())
                self.technologies[technology] = next(free, None) or next(spare)


def lightened(colour: str, share: float) -> str:
    """Mixed with this share of white, or of black if it is negative."""
    target = 255 * (share > 0)
    return "#" + bytes(round(c + abs(share) * (target - c)) for c in bytes.fromhex(colour[1:])).hex()


def _spare_colours() -> Iterator[str]:
    """Hues a golden angle apart, so that any number of them stay distinct."""
    for step in count():
        channels = colorsys.hls_to_rgb((0.8 + 0.382 * step) % 1, (0.45, 0.62)[step % 2], 0.5)
        yield "#" + "".join(f"{round(255 * channel):02x}" for channel in channels)
