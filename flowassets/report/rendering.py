"""The templates, in which every value is escaped."""

import json
import re
from collections.abc import Iterable
from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from flowassets.report import charts
from flowassets.results.layout import slug
from flowassets.study import quantities
from flowassets.study.flow_models import DESCRIPTIONS


def render(template: str, **values: object) -> str:
    return _environment().get_template(template).render(values)


def page_name(scenario: str) -> str:
    return f"scenario-{slug(scenario)}.html"


def link(scenario: str, text: str = "", anchor: str = "") -> Markup:
    return Markup('<a href="{}{}">{}</a>').format(page_name(scenario), anchor, text or scenario)


def _with_code(text: str) -> Markup:
    """What stands in backticks is a setting."""
    parts = enumerate(re.split("`([^`]+)`", text))
    return Markup().join(Markup("<code>{}</code>").format(part) if i % 2 else part for i, part in parts)


def _explained(texts: Iterable[str]) -> list[tuple[str, str]]:
    """The flow models that these texts name, each with its line."""
    words = {word for text in texts for word in re.findall(r"\w+", text)}
    return [(model, line) for model, line in DESCRIPTIONS.items() if model in words]


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("flowassets.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters |= {
        "number": quantities.number,
        "percent": quantities.percent,
        "quantity": quantities.quantity,
        "counted": quantities.counted,
        "for_browser": charts.for_browser,
        "page_name": page_name,
        "link": link,
        "with_code": _with_code,
        "explained": _explained,
        "from_json": json.loads,
    }
    environment.globals["theme"] = charts.THEME
    return environment
