"""The budget that every run states and checks: no area and no mass goes missing."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from emberflux.inventory.inventory import Inventory
from emberflux.inventory.tables import GROUND

_AREA_TOLERANCE = 1e-9
_MASS_TOLERANCE = 1e-6  # emissions.nc holds single precision


def area_budget(
    fires: pd.DataFrame, perimeter_ha: pd.Series, outside_period_ha: pd.Series
) -> dict[str, float]:
    """Check each fire's table against the area traced from its perimeters. Return the totals."""
    parts = fires.set_index("fire_id")[[f"{kind}_ha" for kind in GROUND]]
    parts = parts.reindex(perimeter_ha.index).assign(outside_period_ha=outside_period_ha).fillna(0)
    open_ha = perimeter_ha - parts.sum(axis=1)
    unbalanced = open_ha[~(open_ha.abs() <= _AREA_TOLERANCE * perimeter_ha)]
    if len(unbalanced):
        raise RuntimeError(f"The area budget does not close, in ha by fire: {unbalanced.to_dict()}")
    return {"perimeter_ha": float(perimeter_ha.sum()), **parts.sum().to_dict()}


def mass_budget(
    inventory: Inventory, written_kg: Mapping[str, float] | None = None
) -> dict[str, dict[str, Any]]:
    """Check the tables' mass against the grid's: `written_kg` if emissions.nc was written."""
    rows, budget = inventory.rows, {}
    on_grid = inventory.grid.contains(rows["col"], rows["row"])
    outside = inventory.emissions.summed(~on_grid)
    inside = None if written_kg else inventory.emissions.summed(on_grid)
    for name in inventory.emissions.species:
        tables_kg = float(inventory.fire_totals[f"{name}_kg"].sum())
        grid_kg = float(inside.mass_kg(name).sum()) if inside else (written_kg or {})[name]
        off_grid_kg = float(outside.mass_kg(name).sum())
        budget[name] = {"tables_kg": tables_kg, "grid_kg": grid_kg, "off_grid_kg": off_grid_kg}
        if not np.isclose(grid_kg + off_grid_kg, tables_kg, rtol=_MASS_TOLERANCE, atol=0):
            raise RuntimeError(f"The mass budget of {name} does not close: {budget[name]}")
    return budget
