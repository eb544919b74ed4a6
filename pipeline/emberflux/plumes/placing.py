"""What the models' files need to know of where each row lies, before rows are pooled."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from emberflux.core.units import M_PER_DEGREE
from emberflux.grids.grid import Grid
from emberflux.plumes.columns import PLACING, REACH
from emberflux.plumes.fire_days import emitting_rows
from emberflux.plumes.fronts import fronts_of


@dataclass(frozen=True)
class Placing:
    """With no `front_gap_m`, a fire-day is one front."""

    grid: Grid
    front_gap_m: float | None
    mask_margin_m: float

    def placed(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Return some whole fires' rows with `columns.PLACING`, which is 0 where they emit none."""
        chosen = emitting_rows(rows, self.grid)
        own = rows.loc[chosen, list(PLACING.takes)]
        added = np.zeros((len(rows), 1 + len(REACH)), np.int32)
        if self.front_gap_m is not None:
            added[chosen, 0] = fronts_of(own, self.front_gap_m)
        added[chosen, 1:] = _reach(self.grid, own, self.mask_margin_m)
        return rows.assign(**dict(zip(("front", *REACH), added.T, strict=True)))


def _reach(grid: Grid, rows: pd.DataFrame, margin_m: float) -> NDArray[np.int64]:
    """Return each row's first and last grid row, then column, that lie within the margin.

    A row's ground is taken as a square about its centre, cut to its own cell.
    """
    lat = rows["lat"].to_numpy(float)
    x, y = grid.project(rows["lon"].to_numpy(float), lat)
    m_per_y = m_per_x = np.full(len(rows), grid.crs.axis_info[0].unit_conversion_factor)
    if grid.crs.is_geographic:
        m_per_y = np.full(len(rows), M_PER_DEGREE)
        m_per_x = m_per_y * np.cos(np.radians(lat))
    half_side_m = np.sqrt(rows["area_m2"].to_numpy(float)) / 2
    limits = []
    for own, centre, cell_m, count in (
        (rows["row"].to_numpy(), (y - grid.y0) / grid.dy, grid.dy * m_per_y, grid.nrows),
        (rows["col"].to_numpy(), (x - grid.x0) / grid.dx, grid.dx * m_per_x, grid.ncols),
    ):
        low, high = (
            np.clip(centre + side * half_side_m / cell_m, own, own + 1) for side in (-1, 1)
        )
        first, last = np.floor(low - margin_m / cell_m), np.ceil(high + margin_m / cell_m) - 1
        limits += [np.clip(first, 0, own), np.clip(last, own, count - 1)]
    return np.column_stack(limits).astype(np.int64)
