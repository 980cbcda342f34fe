"""The schema as a page of the manual: `python -m flowassets.results.manual > docs/schema.md`."""

from flowassets.results.schema import TABLES, Stage, Table, bookkeeping, comparisons

_INTRODUCTION = """\
# Schema

Every view of `flowassets.duckdb`. [Queries](sql.md) shows them in use.
This page is generated: `make generated`.

- A column's name ends in its unit. Sums, means and shares over time are weighted by `weight_h`.
- Costs and energies cover the network's snapshots, so they are annual if the weights add up to a year.
- Views of the solution hold each flow model's final solve. Each has a companion, such as
  `capacities_by_iteration`, that holds all solves and has the column `is_final`. `solves` holds all too.
- Only current results are shown; `partitions` lists the others.
- For results of an earlier release, see [older folders](sql.md#older-folders)."""

_IN_BRIEF = ("plan_summary", "investments", "free_capacity", "key_figures")
_HEADINGS = {
    Stage.NETWORK: "Network",
    Stage.SOLUTION: "Solution",
    Stage.AC_FLOW: "AC flow and outages",
    Stage.STATISTICS: "Statistics",
    Stage.TRUE_COST: "True cost",
    Stage.STRESS_TESTS: "Stress tests",
    Stage.PROJECTS: "Projects",
}


def view_groups() -> dict[str, list[Table]]:
    """The views by topic, without the companions that hold all solves."""
    derived = {table.name: table for table in comparisons.VIEWS}
    groups = {"The plan in brief": [derived.pop(name) for name in _IN_BRIEF]}
    groups |= {title: [t for t in TABLES.values() if t.stage is stage] for stage, title in _HEADINGS.items()}
    groups[_HEADINGS[Stage.TRUE_COST]].insert(0, derived.pop("true_costs"))
    groups[_HEADINGS[Stage.PROJECTS]].insert(0, derived.pop("project_benefits"))
    groups["Comparisons"] = list(derived.values())
    groups["Bookkeeping"] = [bookkeeping.SCENARIOS, bookkeeping.PARTITIONS, bookkeeping.PROVENANCE]
    return groups


def schema_page() -> str:
    index = ["| Group | Views |", "|---|---|"]
    sections = []
    for title, tables in view_groups().items():
        index.append(f"| {title} | {', '.join(f'[{t.name}](#{t.name})' for t in tables)} |")
        sections += [f"## {title}", *map(_section, tables)]
    return "\n\n".join([_INTRODUCTION, "\n".join(index), *sections]) + "\n"


def _section(table: Table) -> str:
    lines = [
        f"### {table.name}",
        "",
        table.description,
        "",
        "| Column | Type | Unit | Meaning |",
        "|---|---|---|---|",
    ]
    for column in table.columns:
        if not (column.name == "is_final" and table.name != "solves"):
            lines.append(
                f"| `{column.name}` | {column.sql_type} | {column.unit or ''} | {column.description} |"
            )
    return "\n".join(lines)


if __name__ == "__main__":
    print(schema_page(), end="")
