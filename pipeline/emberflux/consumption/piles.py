"""Piled fuel, whose stated mass burns in place of the fuelbed's."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from emberflux.consumption.consume_equations import STRATA
from emberflux.consumption.surface import groups
from emberflux.consumption.table import Columns
from emberflux.core.errors import Notices
from emberflux.core.numbers import hectares
from emberflux.core.types import Floats


def has_stated_mass(rows: pd.DataFrame) -> NDArray[np.bool_]:
    """Return whether each row belongs to a fire-day whose records state a mass of piles."""
    piled_kg = rows["piled_kg"].to_numpy(float)
    if not piled_kg.any():
        return np.zeros(len(rows), bool)
    day = groups([rows["fire_id"], rows["date"]])[0]
    return np.bincount(day, piled_kg)[day] > 0


def pile_masses_kg(piled_kg: Floats) -> Columns:
    """All of it burns, as coarse wood, in the phases that Consume gives to piles."""
    return {
        "coarse_wood_consumed_kg": piled_kg,
        "flaming_kg": piled_kg * STRATA["pile"]["flaming"],
        "residual_wood_kg": piled_kg * STRATA["pile"]["residual"],
    }


def warn_of_unstated_mass(rows: pd.DataFrame, fuelbed_m2: Floats, notices: Notices) -> None:
    """`fuelbed_m2` is each row's ground on which the fuelbed burns."""
    unstated = rows["piled"].to_numpy(bool) & (fuelbed_m2 > 0)
    if not unstated.any():
        return
    areas = rows.loc[unstated, ["fire_id", "fire_name"]].assign(area_m2=fuelbed_m2[unstated])
    by_fire = areas.groupby(["fire_id", "fire_name"], observed=True)["area_m2"].sum()
    for (fire_id, name), area_m2 in by_fire.items():
        notices.warn(
            "pile_mass_unknown",
            f"{name}: is a pile burn with no stated mass on {hectares(area_m2)}, so the surface "
            "fuel of that ground burns instead, without crowns. That can be many times the piles' "
            "mass. Give the mass in a report of the fire.",
            fire_id,
            area_m2,
        )
