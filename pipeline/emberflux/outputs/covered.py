"""The cells and UTC days in which our estimate stands in for another inventory's fires.

Another inventory places and dates the same fire a little differently. So a fire covers all the
ground where it ever emits, with a margin, on every UTC day of its life.
"""

from __future__ import annotations

from dataclasses import dataclass
from datetime import UTC, date, datetime, time
from typing import TYPE_CHECKING
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from emberflux.plumes.columns import REACH
from emberflux.plumes.fire_days import fire_days, members, once_per_inventory
from emberflux.plumes.spells import spells

if TYPE_CHECKING:
    from emberflux.grids.grid import Grid
    from emberflux.inventory.inventory import Inventory


@dataclass(frozen=True)
class Covered:
    """Each fire's first and last UTC day, and the flat indices of its cells."""

    shape: tuple[int, int]
    days: NDArray[np.datetime64]
    cells: list[NDArray[np.intp]]

    def on(self, day: np.datetime64) -> NDArray[np.bool_]:
        """Return (nrows, ncols) for any UTC day, or for the day of a UTC time."""
        day, mask = day.astype("datetime64[D]"), np.zeros(self.shape, bool)
        for fire in np.flatnonzero((self.days[:, 0] <= day) & (day <= self.days[:, 1])):
            mask.flat[self.cells[fire]] = True
        return mask


@once_per_inventory
def covered(inventory: Inventory) -> Covered:
    """Find what each fire covers. That takes in every cell and hour in which it emits."""
    grid, model = inventory.grid, inventory.config.model
    table, line = fire_days(inventory)
    lives, spell_of_day = spells(table, inventory.fires)
    spell = np.append(spell_of_day, -1)[line]
    reach = inventory.rows[list(REACH)].assign(spell=spell).drop_duplicates().to_numpy(np.int64)
    cells = [_cells(grid, reach[own, :-1]) for own in members(reach[:, -1], len(lives))]
    days = [
        _utc_days(first, last, ZoneInfo(inventory.fires[fire_id].timezone))
        for fire_id, first, last in lives.itertuples(index=False)
    ]
    margin = np.array([-1, 1]) * np.timedelta64(model.mask_margin_days, "D")
    return Covered(grid.shape, np.array(days, "datetime64[D]").reshape(-1, 2) + margin, cells)


def _utc_days(first: date, last: date, zone: ZoneInfo) -> tuple[date, date]:
    """Return the UTC days in which a run of local days begins and ends."""
    begins = datetime.combine(first, time.min, zone)
    ends = datetime.combine(last, time.max, zone)
    return begins.astimezone(UTC).date(), ends.astimezone(UTC).date()


def _cells(grid: Grid, boxes: NDArray[np.int64]) -> NDArray[np.intp]:
    """Return the flat indices of the cells that lie in any of the boxes."""
    south, west = boxes[:, 0].min(), boxes[:, 2].min()
    window = np.zeros((boxes[:, 1].max() + 1 - south, boxes[:, 3].max() + 1 - west), bool)
    for bottom, top, left, right in (boxes - [south, south, west, west]).tolist():
        window[bottom : top + 1, left : right + 1] = True
    row, col = np.nonzero(window)
    return (row + south) * grid.ncols + col + west
