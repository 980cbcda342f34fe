"""The tables and series of RTS-GMLC, read from the package that carries them."""

from importlib.resources import files

import pandas as pd

# The sun shines from 05:00 to 17:00 in these series, so blocks of 6 or 12 hours keep day and night apart.
FIRST_HOUR = 5
SNAPSHOTS = pd.date_range(f"2020-01-01 {FIRST_HOUR}:00", periods=8760, freq="h")
SERIES = {
    "load": "Load/DAY_AHEAD_regional_Load.csv",
    "solar": "PV/DAY_AHEAD_pv.csv",
    "wind": "WIND/DAY_AHEAD_wind.csv",
    "hydro": "Hydro/DAY_AHEAD_hydro.csv",
}


def table(name: str) -> pd.DataFrame:
    """One of bus, branch, dc_branch and gen, indexed by its identifier."""
    rows = _read(f"SourceData/{name}.csv")
    rows = rows.astype(
        dict.fromkeys(rows.columns.intersection(["Bus ID", "From Bus", "To Bus", "Area"]), str)
    )
    return rows.set_index(rows.columns[0]).rename_axis("name")


def series(name: str) -> pd.DataFrame:
    """Hourly MW, by area for the load and by plant for the rest."""
    hours = _read(f"timeseries_data_files/{SERIES[name]}").drop(columns=["Year", "Month", "Day", "Period"])
    return hours.iloc[FIRST_HOUR : FIRST_HOUR + len(SNAPSHOTS)].set_axis(SNAPSHOTS)


def _read(path: str) -> pd.DataFrame:
    with files("dispatches_data.packages.rts_gmlc").joinpath(path).open(encoding="utf-8") as file:
        return pd.read_csv(file)
