"""Unit commitment, linearised as PyPSA's `linearized_unit_commitment` does it: a unit may be on in part."""

import pandas as pd
import pypsa

from flowassets.adapters import pypsa_internals
from flowassets.planning.formulation import rows

COMMITTABLE = ("Generator", "Link", "Process")


def committed(n: pypsa.Network, component: str) -> pd.Index:
    static = n.c[component].static
    return static.index[static.committable.astype(bool)] if component in COMMITTABLE else static.index[:0]


def add_commitment(n: pypsa.Network) -> None:
    """The status of committable units, and the limits on their dispatch that follow from it."""
    for component in COMMITTABLE:
        if len(committed(n, component)):
            with rows.of_kind(n.model, rows.SETTING):
                pypsa_internals.add_commitment(n, component)
