"""Gathering ledger rows into point sources: by cell, by burning front, or by fire-day."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from emberflux.core.longitudes import wrapped
from emberflux.core.types import Floats
from emberflux.inputs.models.counties import read_counties
from emberflux.plumes.fire_days import Labels, blocks_of_days, fire_days, once_per_inventory
from emberflux.plumes.fuel import lofted_and_low

if TYPE_CHECKING:
    from emberflux.grids.grid import Grid
    from emberflux.inventory.inventory import Inventory

# A source keeps this share of a cell from its edges, so that float32 cannot move it over one.
_EDGE_MARGIN = 0.002
_COLUMNS = ("row", "col", "lon", "lat", "burned_m2", "consumed_kg")


@dataclass(frozen=True)
class Sources:
    """`of_row` is each ledger row's line in `table`, or -1 for a row that is in no model file.

    `table` has fire_id, date, number (from 1 within the fire-day), col, row, x, y, lon, lat,
    burned_m2 and consumed_kg, in order of fire and date.
    """

    table: pd.DataFrame
    of_row: Labels

    def total(self, per_row: ArrayLike) -> Floats:
        """Add up a value of each ledger row by source."""
        totals = np.bincount(self.of_row + 1, np.asarray(per_row), len(self.table) + 1)
        return totals[1:].astype(float)


@once_per_inventory
def find_sources(inventory: Inventory, by: Literal["cell", "front", "fire_day"]) -> Sources:
    """Make one source of each cell, front or whole of a fire-day, placed where its fuel burns."""
    days, day_of_row = fire_days(inventory)
    names = [*_COLUMNS, "front"] if by == "front" else _COLUMNS
    columns = {name: inventory.rows[name].to_numpy() for name in names}
    of_row, tables, count = np.full(len(day_of_row), -1), [], 0
    for chosen in blocks_of_days(inventory):
        own = {name: column[chosen] for name, column in columns.items()}
        table, source = _gather(
            pd.DataFrame({"day": day_of_row[chosen], **own}), inventory.grid, by
        )
        of_row[chosen] = count + source
        count += len(table)
        tables.append(table)
    table = pd.concat(tables, ignore_index=True)
    day = table.pop("day")
    named = days.iloc[day].reset_index(drop=True).assign(number=day.groupby(day).cumcount() + 1)
    return Sources(named.join(table), of_row)


def split_by_height(inventory: Inventory, amount: Callable[[str], Floats]) -> tuple[Floats, Floats]:
    """Split each row's `amount(phase)` into what joins the plume and what stays at the surface."""
    earlier = inventory.rows["burned_m2"].to_numpy() <= 0
    return lofted_and_low(inventory.config.model, amount, earlier)


def _gather(rows: pd.DataFrame, grid: Grid, by: str) -> tuple[pd.DataFrame, Labels]:
    """Return the sources of some whole fire-days, and each row's line among them."""
    patches, patch_of_row = _patches(rows[["day", *_COLUMNS]], grid)
    if by == "cell" or patches.empty:
        source = np.arange(len(patches))
    elif by == "fire_day":
        source = pd.factorize(patches["day"])[0]
    else:
        front = np.empty(len(patches), np.intp)
        front[patch_of_row] = rows["front"]
        source = pd.factorize(patches["day"] * (front.max() + 1) + front)[0]
    return _place(patches, source, grid), source[patch_of_row]


def _patches(rows: pd.DataFrame, grid: Grid) -> tuple[pd.DataFrame, Labels]:
    """Sum rows by fire-day and cell, with the centre of the fuel consumed in grid coordinates."""
    x, y = grid.project(rows["lon"].to_numpy(float), rows["lat"].to_numpy(float))
    moments = rows.drop(columns=["lon", "lat"]).assign(
        x=x * rows["consumed_kg"], y=y * rows["consumed_kg"]
    )
    groups = moments.groupby(["day", "row", "col"])
    patches = groups.sum().reset_index()
    patches[["x", "y"]] = patches[["x", "y"]].div(patches["consumed_kg"], axis=0)
    return _inside_cells(patches, grid), groups.ngroup().to_numpy(np.intp)


def _place(patches: pd.DataFrame, source: Labels, grid: Grid) -> pd.DataFrame:
    """Put each source at its centre of mass or, if that cell has none of it, its nearest patch."""
    sums = patches[["burned_m2", "consumed_kg"]].groupby(source).sum()
    weight = patches["consumed_kg"].to_numpy() / sums["consumed_kg"].to_numpy()[source]
    x, y = (np.bincount(source, weight * patches[axis])[source] for axis in "xy")
    holds_centre = ((x - grid.x0) // grid.dx == patches["col"]) & (
        (y - grid.y0) // grid.dy == patches["row"]
    )
    candidates = patches.assign(
        x=patches["x"].mask(holds_centre, x), y=patches["y"].mask(holds_centre, y)
    )
    distance = np.hypot(candidates["x"] - x, candidates["y"] - y)
    table = candidates.loc[distance.groupby(source).idxmin()].reset_index(drop=True)
    table[sums.columns] = sums.to_numpy()
    return _inside_cells(table, grid)


def _inside_cells(points: pd.DataFrame, grid: Grid) -> pd.DataFrame:
    """Hold x and y inside each point's own cell, and give it the matching lon and lat."""
    x, y = (
        points[axis].clip(edge + size * _EDGE_MARGIN, edge + size * (1 - _EDGE_MARGIN))
        for axis, edge, size in (
            ("x", grid.x0 + grid.dx * points["col"], grid.dx),
            ("y", grid.y0 + grid.dy * points["row"], grid.dy),
        )
    )
    lon, lat = grid.unproject(x.to_numpy(float), y.to_numpy(float))
    return points.assign(x=x, y=y, lon=wrapped(lon), lat=lat)


@once_per_inventory
def county_codes(inventory: Inventory) -> pd.Series:
    """Return each point source's county: by the county layer, else its fire's code, else ""."""
    model = inventory.config.model
    table = find_sources(inventory, model.point_sources).table
    fires = map(inventory.fires.__getitem__, table["fire_id"].tolist())
    codes = np.array([fire.county_fips or "" for fire in fires], object)
    if model.counties:
        counties = read_counties(model.counties, model.county_column)
        found = counties.at(table["lon"].to_numpy(), table["lat"].to_numpy())
        codes = np.where(found == "", codes, found)
    return pd.Series(codes, dtype=str)
