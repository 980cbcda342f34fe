"""The constraints that were added to the network's own."""

from flowassets.report.blocks import Listing, Section
from flowassets.report.data import ScenarioData
from flowassets.study.quantities import number

_ORIGINS = {"workflow": "Workflow rule", "user": "Your function"}


def section(data: ScenarioData, flow_model: str) -> Section:
    rows = [
        [
            row["name"],
            _ORIGINS[row["origin"]],
            row["description"],
            number(row["components"], 0),
            number(row["row_count"], 0),
            number(row["shadow_price"], 2),
        ]
        for row in data.rows("added_constraints", flow_model=flow_model)
    ]
    listing = Listing(
        "added-constraints",
        "What was added to the network's own constraints",
        f"Under {flow_model}. A workflow's rule can be switched off under rules. A shadow price is the "
        "change of cost for one more unit of the right-hand side. It stands here for constraints of one "
        "row; the view shadow_prices has all.",
        ["Constraint", "From", "Meaning", "Components", "Rows", "Shadow price\nEUR"],
        rows,
        labels=3,
    )
    return Section("Constraints", [listing])
