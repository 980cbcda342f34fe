"""A workbook's first sheet: the plans side by side, the verdict on each, and what the other sheets hold."""

from collections.abc import Mapping, Sequence

from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.worksheet import Worksheet

import flowassets
from flowassets.report.data import Row, ScenarioData
from flowassets.report.verdict import Verdict
from flowassets.report.workbook.sheets import add_header, add_paragraph, add_row, number_format
from flowassets.study.flow_models import DESCRIPTIONS

_FIGURES = (
    ("total_cost_eur", "Total cost, existing capacity included", "EUR"),
    ("investment_eur", "Capital cost of what is to be built", "EUR"),
    ("added_generation_mw", "New generation", "MW"),
    ("added_storage_mwh", "New storage", "MWh"),
    ("network_expansion_twkm", "Grid expansion", "TW km"),
    ("co2_t", "CO2 emissions", "t"),
    ("co2_price_eur_per_t", "CO2 price", "EUR/t"),
    ("price_eur_per_mwh", "Mean price of electricity", "EUR/MWh"),
    ("load_shed_mwh", "Load not served", "MWh"),
)
_LEAST_COLUMNS = 6
_COLUMN_WIDTH = 20


def fill(
    sheet: Worksheet,
    scenarios: Sequence[ScenarioData],
    verdicts: Mapping[str, Verdict],
    plans: Sequence[Row],
    warning: str,
    contents: Mapping[str, str],
) -> None:
    sheet.title, sheet.sheet_view.showGridLines = "Summary", False
    columns = max(len(plans) + 2, _LEAST_COLUMNS)

    def paragraph(label: str, text: str) -> None:
        if text:
            add_paragraph(sheet, label, text, _LEAST_COLUMNS, (_LEAST_COLUMNS - 1) * _COLUMN_WIDTH)

    def heading(text: str) -> None:
        sheet.append([])
        add_header(sheet, [text, *[""] * (columns - 1)])

    add_row(sheet, ["Power system plans"])[0].font = Font(bold=True, size=14)
    add_row(sheet, [f"Made with flowassets {flowassets.__version__}"])
    sheet.append([])
    _side_by_side(sheet, {data.name: data for data in scenarios}, plans)
    paragraph("Different regions", warning)
    models = {plan["scenario"]: plan["flow_model"] for plan in plans}
    for name, verdict in verdicts.items():
        heading(f"Scenario {name}")
        if name not in models:
            paragraph("No plan", "This workbook holds no plan of it.")
        elif models[name] != verdict.reference:
            paragraph(
                "Note",
                f"These sheets hold the plan of {models[name]}. The verdict is on {verdict.reference}.",
            )
        paragraph("Verdict", f"{verdict.headline} {verdict.reason}".strip())
        paragraph("What to build", verdict.builds)
        for objection in verdict.objections:
            paragraph("Objection", objection)
        for notice in verdict.notices:
            paragraph("Note", notice)
    heading("Sheets")
    for title, about in contents.items():
        paragraph(title, about)
    heading("Flow models")
    for model in dict.fromkeys(models.values()):
        paragraph(model, DESCRIPTIONS.get(model, "A model of the user's own"))
    for at in range(1, columns + 1):
        sheet.column_dimensions[get_column_letter(at)].width = 40 if at == 1 else _COLUMN_WIDTH


def _side_by_side(sheet: Worksheet, scenarios: Mapping[str, ScenarioData], plans: Sequence[Row]) -> None:
    add_header(sheet, ["Scenario", "Unit", *(plan["scenario"] for plan in plans)])
    own = [scenarios[plan["scenario"]] for plan in plans]
    rows = [
        ["Flow model", None, *(plan["flow_model"] for plan in plans)],
        ["Costs and energies are", None, *(data.period for data in own)],
        ["Regions", None, *(data.size.get("buses") for data in own)],
        *([label, unit, *(plan[column] for plan in plans)] for column, label, unit in _FIGURES),
    ]
    for row in rows:
        for cell in add_row(sheet, row, [number_format(row)] * len(row))[2:]:
            cell.alignment = Alignment(horizontal="right", wrap_text=True)
