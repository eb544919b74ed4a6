"""Gathering ledger rows into point sources: by cell, by burning front, or by fire-day."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from emberflux.core.longitudes import wrapped
from emberflux.core.threads import thread_count
from emberflux.core.types import Floats
from emberflux.core.units import MODEL_EARTH_RADIUS_M
from emberflux.inputs.models.counties import read_counties
from emberflux.plumes.fire_days import Labels, blocks_of_fires, fire_days, once_per_inventory
from emberflux.plumes.fuel import lofted_and_low

if TYPE_CHECKING:
    from emberflux.grids.grid import Grid
    from emberflux.inventory.inventory import Inventory

# A source keeps this share of a cell from its edges, so that float32 cannot move it over one.
_EDGE_MARGIN = 0.002
_MOST_THREADS = 4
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
    grid, gap_m = inventory.grid, inventory.config.model.front_gap_m
    about, blocks = grid.describe(), blocks_of_fires(inventory)
    columns = {name: inventory.rows[name].to_numpy() for name in _COLUMNS}

    def of_block(chosen: Labels) -> tuple[pd.DataFrame, Labels]:
        first_day = day_of_row[chosen].min(initial=len(days))
        own = {name: column[chosen] for name, column in columns.items()}
        rows = pd.DataFrame({"day": day_of_row[chosen] - first_day, **own})
        gather = partial(_gather, rows, grid, by, gap_m)
        table, source = inventory.memo.recall(gather, "sources", rows, about, by, gap_m)
        return table.assign(day=table["day"] + first_day), source

    of_row, tables, count = np.full(len(day_of_row), -1), [], 0
    with ThreadPoolExecutor(thread_count(_MOST_THREADS)) as pool:
        for chosen, (table, source) in zip(blocks, pool.map(of_block, blocks), strict=True):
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


def _gather(rows: pd.DataFrame, grid: Grid, by: str, gap_m: float) -> tuple[pd.DataFrame, Labels]:
    """Return the sources of some whole fire-days, and each row's line among them."""
    patches, patch_of_row = _patches(rows, grid)
    if by == "cell" or patches.empty:
        source = np.arange(len(patches))
    elif by == "fire_day":
        source = pd.factorize(patches["day"])[0]
    else:
        source = _fronts(rows, patch_of_row, patches["day"].to_numpy(), gap_m)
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


def _fronts(rows: pd.DataFrame, patch: Labels, day_of_patch: Labels, gap_m: float) -> Labels:
    """Label each patch with its front, given each row's patch.

    The centroids of a patch's rows show how far it stretches. Around each lies a disc of the
    patch's burned area, and patches whose discs come within the gap of each other join up.
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    pool, centres_m = _pools(rows, gap_m / 2)
    area_m2, patch_m2 = (np.bincount(label, rows["burned_m2"]) for label in (pool, patch))
    np.maximum.at(area_m2, pool, patch_m2[patch])
    # The graph's nodes are the patches, and after them the pools.
    patches, nodes = len(patch_m2), len(patch_m2) + len(area_m2)
    ends, front = np.array([patch, pool + patches]), np.arange(patches)
    # Most days are one front by the centres alone, which spares a search among their wide discs.
    for radii_m in (np.zeros(len(area_m2)), np.sqrt(area_m2 / np.pi)):
        divided = pd.Series(front).groupby(day_of_patch).transform("nunique").to_numpy() > 1
        apart = np.flatnonzero(np.bincount(pool, divided[patch]))
        near = apart[_near_pairs(centres_m[apart], radii_m[apart], gap_m)]
        ends = np.hstack([ends, near + patches])
        graph = coo_array((np.ones(ends.shape[1]), tuple(ends)), (nodes, nodes))
        front = connected_components(graph, directed=False)[1][:patches]
    return pd.factorize(front)[0]


def _pools(rows: pd.DataFrame, size_m: float) -> tuple[Labels, Floats]:
    """Pool a fire-day's rows in cubes, to bound the work. Return their pools, and the centres."""
    lon, lat = np.radians(rows[["lon", "lat"]].to_numpy(float).T)
    direction = np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)
    pool = rows["day"].to_numpy()
    # The fourth axis sets fire-days further apart than any two places on Earth.
    places_m = MODEL_EARTH_RADIUS_M * np.array([*direction, 10.0 * pool])
    for step in np.floor(places_m[:3] / size_m).astype(np.intp):
        pool = pd.factorize(pool * (np.ptp(step) + 1) + step)[0]
    sums_m = np.column_stack([np.bincount(pool, axis) for axis in places_m])
    return pool, sums_m / np.bincount(pool)[:, None]


def _near_pairs(centres_m: Floats, radii_m: Floats, gap_m: float) -> Labels:
    """Return (2, pairs) of the discs that are no further apart than the gap."""
    from scipy.spatial import KDTree

    reach_m = 2 * radii_m.max(initial=0) + gap_m
    tree = KDTree(centres_m, balanced_tree=False, compact_nodes=False)
    pairs = tree.query_pairs(reach_m, output_type="ndarray").T
    if not radii_m.any():
        return pairs
    apart_m = np.linalg.norm(centres_m[pairs[0]] - centres_m[pairs[1]], axis=1)
    return pairs[:, apart_m <= radii_m[pairs].sum(axis=0) + gap_m]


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
