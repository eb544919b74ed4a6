"""From the ledger's sparse rows to the cells of the grid, one time at a time."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from emberflux.core.types import Floats
from emberflux.grids.grid import Grid
from emberflux.plumes.fire_days import members

Positions = NDArray[np.intp]


def sum_by_place(
    place: NDArray[np.int64], amounts: Floats, positions: Positions, weight: Floats | float
) -> tuple[NDArray[np.int64], Floats]:
    """Return the distinct places, and the sum of `weight * amounts[positions]` in each.

    `amounts` is (rows, species), and there is a `place` for each position.
    """
    from scipy.sparse import csr_array

    places, index = np.unique(place, return_inverse=True)
    entries = np.broadcast_to(weight, positions.shape), (index, positions)
    return places, csr_array(entries, shape=(len(places), len(amounts))) @ amounts


class Gridder:
    """Knows the cell and day of each row. `positions` are row numbers, as `Hours.at` gives them.

    `days` is every local day from the first row's to the last's, and `day` each row's index in it.
    With no rows, it is `idle_days`.
    """

    def __init__(
        self, grid: Grid, rows: pd.DataFrame, idle_days: Sequence[np.datetime64] = ()
    ) -> None:
        self.grid = grid
        self.col = rows["col"].to_numpy(np.int64)
        self.row = rows["row"].to_numpy(np.int64)
        self.on_grid = grid.contains(self.col, self.row)
        dates = rows["date"].to_numpy().astype("datetime64[D]")
        self.days = np.array(idle_days, "datetime64[D]")
        if len(dates):
            self.days = np.arange(dates.min(), dates.max() + np.timedelta64(1, "D"))
        self.day = (dates - self.days[0]).view(np.int64) if len(dates) else np.empty(0, np.int64)

    def by_day(self) -> list[Positions]:
        """Return the positions of the rows of each of `days`, which may be none."""
        return members(self.day, len(self.days))

    def slice(self, positions: Positions, amounts: NDArray[np.float64]) -> NDArray[np.float64]:
        """Add up an amount for each position into (nrows, ncols), leaving out rows off the grid."""
        inside = self.on_grid[positions]
        kept = positions[inside]
        cells = self.row[kept] * self.grid.ncols + self.col[kept]
        totals = np.zeros(self.grid.nrows * self.grid.ncols)
        np.add.at(totals, cells, amounts[inside])
        return totals.reshape(self.grid.shape)
