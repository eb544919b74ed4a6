"""Which rows belong in model files, by fire-day, and keeping such results for every writer."""

from __future__ import annotations

import threading
from collections.abc import Callable
from functools import wraps
from typing import TYPE_CHECKING, Any, TypeVar, cast

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from emberflux.overlay.runs import stable_order

if TYPE_CHECKING:
    from emberflux.grids.grid import Grid
    from emberflux.inventory.inventory import Inventory

Labels = NDArray[np.intp]
_Function = TypeVar("_Function", bound=Callable[..., Any])
_ROWS_AT_ONCE = 200_000


def once_per_inventory(function: _Function) -> _Function:
    """Keep what `function(inventory, *arguments)` returns. Callers must not change it.

    A thread waits for what another is already working out.
    """

    @wraps(function)
    def remembered(inventory: Inventory, *arguments: Any) -> Any:
        key = (function.__qualname__, *arguments)
        with inventory.shared.setdefault(("lock", key), threading.Lock()):
            if key not in inventory.shared:
                inventory.shared[key] = function(inventory, *arguments)
        return inventory.shared[key]

    return cast(_Function, remembered)


def emitting(inventory: Inventory) -> NDArray[np.bool_]:
    """Return which rows belong in model files: those on the grid that consume something."""
    return emitting_rows(inventory.rows, inventory.grid)


def emitting_rows(rows: pd.DataFrame, grid: Grid) -> NDArray[np.bool_]:
    on_grid = grid.contains(rows["col"].to_numpy(), rows["row"].to_numpy())
    return on_grid & (rows["consumed_kg"].to_numpy() > 0)


@once_per_inventory
def fire_days(inventory: Inventory) -> tuple[pd.DataFrame, Labels]:
    """Return fire_id and date of the fire-days that emit, in order, and each row's line or -1."""
    chosen = emitting(inventory)
    fire, fire_ids = pd.factorize(inventory.rows["fire_id"])
    names, rank = np.unique(np.asarray(fire_ids, object), return_inverse=True)
    day, dates = pd.factorize(inventory.rows["date"], sort=True)
    line, keys = pd.factorize((rank[fire] * len(dates) + day)[chosen], sort=True)
    line_of_row = np.full(len(chosen), -1)
    line_of_row[chosen] = line
    fire, day = np.divmod(keys, max(len(dates), 1))
    table = {"fire_id": pd.Series(names[fire], dtype=str), "date": pd.to_datetime(dates[day])}
    return pd.DataFrame(table), line_of_row


def members(label: Labels, count: int) -> list[Labels]:
    """Return the positions that have each label below `count`, leaving out those of -1."""
    order = stable_order(label + 1)
    return np.split(order, np.bincount(label + 1, minlength=count + 1).cumsum()[:count])[1:]


@once_per_inventory
def blocks_of_days(inventory: Inventory) -> list[Labels]:
    """Return the emitting rows, in at least one block of whole fire-days, to bound memory."""
    days, day_of_row = fire_days(inventory)
    sizes = np.bincount(day_of_row + 1, minlength=len(days) + 1)[1:]
    block_of_day = pd.factorize((sizes.cumsum() - sizes) // _ROWS_AT_ONCE)[0]
    return members(np.append(block_of_day, -1)[day_of_row], block_of_day.max(initial=0) + 1)
