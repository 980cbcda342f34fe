"""The templates, in which every value is escaped."""

import json
from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined

from flowassets.report import charts, units
from flowassets.results.layout import slug
from flowassets.study.flow_models import DESCRIPTIONS


def render(template: str, **values: object) -> str:
    return _environment().get_template(template).render(values)


def page_name(scenario: str) -> str:
    return f"scenario-{slug(scenario)}.html"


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
        "number": units.number,
        "percent": units.percent,
        "quantity": units.quantity,
        "counted": units.counted,
        "for_browser": charts.for_browser,
        "page_name": page_name,
        "from_json": json.loads,
    }
    environment.globals |= {"theme": charts.THEME, "descriptions": DESCRIPTIONS}
    return environment
