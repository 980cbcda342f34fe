"""The constraints that were added to the network's own."""

from flowassets.report.blocks import Listing, Section, number
from flowassets.report.data import ScenarioData

_ORIGINS = {"workflow": "Workflow rule", "user": "Your function"}


def sections(data: ScenarioData, flow_model: str) -> list[Section]:
    """None if nothing was added."""
    rows = [
        [
            row["name"],
            _ORIGINS[row["origin"]],
            row["description"],
            number(row["components"], 0),
            number(row["row_count"], 0),
            number(row["shadow_price"], 2),
        ]
        for row in data.rows("additions", flow_model=flow_model)
    ]
    listing = Listing(
        "added-constraints",
        "What was added to the network's own constraints",
        f"Under {flow_model}. A workflow's rule can be switched off under rules. A shadow price is the "
        "change of cost for one more unit of the right-hand side. It stands here for constraints of one "
        "row; the view shadow_prices has all.",
        ["Constraint", "From", "Meaning", "Components", "Rows", "Shadow price (EUR)"],
        rows,
        labels=3,
    )
    return [Section("Constraints", [listing])] if rows else []
