"""The tables that a stored solution lacks since they were added later, derived from its solved networks."""

from flowassets.results.folder import ResultsFolder
from flowassets.results.layout import Partition
from flowassets.results.schema import tables_of
from flowassets.study import Scenario


def complete(folder: ResultsFolder, solution: Partition, scenario: Scenario) -> None:
    directory = folder.path / solution.directory
    lacking = {t.name for t in tables_of(solution.stage) if not (directory / f"{t.name}.parquet").exists()}
    if not lacking:
        return
    # Readers of the folder do without PyPSA's slow import.
    from flowassets.results.netcdf import read_network
    from flowassets.results.tabulate import solution_tables

    with folder.adding(solution, lacking) as draft:
        files = folder.solve_files(solution.scenario, str(solution.flow_model))
        for file in files:
            tables = solution_tables(read_network(file), scenario, is_final=file == files[-1])
            draft.write(rows for rows in tables if rows[0] in lacking)
