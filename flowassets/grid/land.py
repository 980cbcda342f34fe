"""The land that earlier years of a myopic run have built on.

PyPSA-Eur's solve script takes it off each new vintage's p_nom_max. A file that is yet to be solved still has
the whole potential there.
"""

import logging

import pandas as pd
import pypsa

from flowassets.constraints.configuration import entry
from flowassets.constraints.rules import LAND_IN_USE
from flowassets.study.problems import first_few

logger = logging.getLogger(__name__)

CARRIERS = r"solar(?: rooftop|-hsat)?|onwind|offwind(?:-\w+)?"


def subtract_land_in_use(n: pypsa.Network) -> None:
    """Lower the potentials in place, unless a solve or an earlier call has done so."""
    if entry(n, "foresight") != "myopic" or entry(n, f"flowassets.{LAND_IN_USE}") is not None:
        return
    units = n.generators
    on_land = units.active & units.carrier.str.fullmatch(CARRIERS)
    if "land_region" in units:  # PyPSA-USA shares land in another way.
        on_land &= units.land_region.fillna("") == ""
    new, old = units[on_land & units.p_nom_extendable], units[on_land & ~units.p_nom_extendable]
    # Earlier vintages bring their p_nom_opt along, so only that of the new ones shows a solve.
    is_solved = n.is_solved or new.p_nom_opt.any()
    in_use = pd.Series(dtype=float) if is_solved else old.p_nom.groupby(_successors(old, new)).sum()
    left = units.p_nom_max[in_use.index] - in_use
    units.loc[in_use.index, "p_nom_max"] = left.clip(lower=units.p_nom_min[in_use.index].clip(lower=0))
    n.meta.setdefault("flowassets", {})[LAND_IN_USE] = float(in_use.sum())


def _successors(old: pd.DataFrame, new: pd.DataFrame) -> pd.Series:
    """The new vintage on each old one's land: of the same name but for the year, or else the only one."""
    by_name = _only(new, _sites(new)).reindex(_sites(old)).set_axis(old.index)
    successors = by_name.fillna(_only(new, _places(new)).reindex(_places(old)).set_axis(old.index))
    if len(unclear := old.index[successors.isna() & _places(old).isin(_places(new)) & (old.p_nom > 0)]):
        logger.warning(
            "The land of the generators %s is not taken off any potential, since several new ones could "
            "share it. Name each as its new vintage is named, but for the year.",
            first_few(unclear),
        )
    return successors


def _sites(units: pd.DataFrame) -> pd.Index:
    return _places(units) + "\n" + units.index.astype(object).str.replace(r"-\d{4}$", "", regex=True)


def _places(units: pd.DataFrame) -> pd.Index:
    return pd.Index(units.bus + "\n" + units.carrier, dtype=object)


def _only(units: pd.DataFrame, keys: pd.Index) -> pd.Series:
    """The name of the unit under each key that no other has."""
    return pd.Series(units.index, keys, dtype=object)[~keys.duplicated(keep=False)]
