"""Adding up the rows that no writer tells apart."""

from dataclasses import replace

import numpy as np
import pandas as pd

from emberflux.consumption.surface import groups
from emberflux.emissions.emit import Emissions
from emberflux.grids.grid import Grid
from emberflux.plumes.fire_days import Labels, emitting_rows

_SUMMED = ("area_m2", "burned_m2", "consumed_kg", "elevation_area_m2", "elevation_moment")
_AVERAGED = ("lon", "lat")


def pooled(rows: pd.DataFrame, emissions: Emissions, grid: Grid) -> tuple[pd.DataFrame, Emissions]:
    """Pool rows with the same factors that differ only in their amounts and exact places.

    Ground that smoulders on from an earlier day stays apart, as does ground that burns nothing.
    """
    keys = [name for name in rows if name not in (*_SUMMED, *_AVERAGED)]
    marks = emissions.factor_group, rows["burned_m2"] > 0, rows["consumed_kg"] > 0
    pool, example = groups([*(rows[name] for name in keys), *marks])
    count = len(example)
    added = {name: np.bincount(pool, rows[name], count) for name in _SUMMED if name in rows}
    if "lon" in rows:
        added |= _centres(rows, pool, count, grid)
    fuel_kg = np.array([np.bincount(pool, kg, count) for kg in emissions.fuel_kg], float)
    return (
        rows[keys].iloc[example].reset_index(drop=True).assign(**added),
        replace(emissions, fuel_kg=fuel_kg, factor_group=emissions.factor_group[example]),
    )


def _centres(rows: pd.DataFrame, pool: Labels, count: int, grid: Grid) -> dict[str, np.ndarray]:
    """Return the centre of the fuel on the grid's map, as point sources take it; else NaN."""
    chosen = emitting_rows(rows, grid)
    lon, lat, mass_kg = (rows[name].to_numpy(float)[chosen] for name in (*_AVERAGED, "consumed_kg"))
    total_kg = np.bincount(pool[chosen], mass_kg, count)
    emits, centres = total_kg > 0, np.full((2, count), np.nan)
    moments = (np.bincount(pool[chosen], mass_kg * axis, count) for axis in grid.project(lon, lat))
    centres[:, emits] = grid.unproject(*(moment[emits] / total_kg[emits] for moment in moments))
    return dict(zip(_AVERAGED, centres, strict=True))
