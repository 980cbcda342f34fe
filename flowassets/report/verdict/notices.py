"""Plans that the verdict leaves out, or that a release has overtaken."""

from flowassets.report.data import Row, ScenarioData
from flowassets.results import methods
from flowassets.results.stages import OPTIONAL_STAGES


def of(data: ScenarioData) -> list[str]:
    return _unfinished(data) + _outdated(data)


def _unfinished(data: ScenarioData) -> list[str]:
    """A sentence for each failure and each damaged file, and one for models that merely wait for a run."""
    states, finished = data.rows("states"), set(data.models)
    failed = [row for row in states if row["status"] == "failed"]
    notes = [
        f"{row['flow_model'] or 'The scenario'} failed at the {_step(row)}: {row['error']}" for row in failed
    ]
    damaged = [row for row in states if row["status"] == "damaged"]
    for error in dict.fromkeys(row["error"] for row in damaged):
        models = {_result(row) for row in damaged if row["error"] == error}
        notes.append(f"Damaged, and left out: {', '.join(sorted(models))}. {error}")
    explained = {row["flow_model"] for row in failed + damaged}
    waiting = {row["flow_model"] for row in states} - finished - explained - {None}
    if waiting:
        notes.append(f"Stale or unfinished, and left out: {', '.join(sorted(waiting))}. Run the study again.")
    return notes


def _step(row: Row) -> str:
    return f"stress test {row['stress_test']}" if row["stress_test"] else f"{row['stage']} stage"


def _result(row: Row) -> str:
    is_beside_plan = row["stage"] in OPTIONAL_STAGES
    return (
        f"the {_step(row)} of {row['flow_model']}" if is_beside_plan else row["flow_model"] or "the network"
    )


def _outdated(data: ScenarioData) -> list[str]:
    reasons = {model: plan["outdated_reason"] for model, plan in data.plans.items()}
    return [
        f"Outdated: {', '.join(model for model in reasons if reasons[model] == reason)}. Since they were "
        f"computed, a release has changed the method: {reason}. To compute them again: {methods.RERUN}"
        for reason in dict.fromkeys(filter(None, reasons.values()))
    ]
