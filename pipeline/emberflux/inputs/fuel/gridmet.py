"""Read dead fuel moisture at each fire from daily NetCDF grids laid out as gridMET's.

gridMET has a file per variable and year, holding `dead_fuel_moisture_100hr` or
`dead_fuel_moisture_1000hr` in percent on (day, lat, lon), packed, and masked over the sea.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import compress
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from emberflux.config.fuel import MOISTURE_LIMITS_PCT
from emberflux.core.errors import InputError, Notices
from emberflux.core.fires import Fire
from emberflux.core.memo import Memo
from emberflux.core.netcdf_lock import NETCDF_LOCK
from emberflux.inputs.rasters.raster_paths import file_state

_HOURS = {
    name.format(hours): hours
    for hours in (10, 100, 1000)
    for name in ("dead_fuel_moisture_{}hr", "fm{}")
}
_AXES = {"day": ("day", "time"), "lat": ("lat", "latitude"), "lon": ("lon", "longitude")}
_GRIDMET_CELL_DEGREES = 1 / 24
_SAME_CELL_DEGREES = 1e-4

# Offsets to the cells around a fire, nearest first: a fire on the coast may lie in a masked cell.
_REACH_CELLS = 2
_STEPS = range(-_REACH_CELLS, _REACH_CELLS + 1)
_NEIGHBOURS = np.array(sorted(((r, c) for r in _STEPS for c in _STEPS), key=lambda s: np.hypot(*s)))

# Points are read chunk by chunk, so the cache need hold only one and those around it.
_CHUNK_CACHE_BYTES = 32 * 2**20
_BLOCK = [32, 128, 128]  # days, rows and columns read at once from a file with no chunks


class _Cube:
    """One moisture variable of one file, with its axes in any order and direction."""

    def __init__(self, path: Path, dataset: netCDF4.Dataset, name: str) -> None:
        self.path, self.name, variable = path, name, dataset[name]
        dimensions = variable.dimensions
        self.order = [
            next((axis for axis, names in _AXES.items() if dimension.lower() in names), "")
            for dimension in dimensions
        ]
        if sorted(self.order) != sorted(_AXES) or not set(dimensions) <= set(dataset.variables):
            raise InputError(
                f"{path}: '{name}' lies on ({', '.join(dimensions)}). It needs the coordinates "
                "day, lat and lon, as in gridMET's files."
            )
        units = str(getattr(variable, "units", "percent"))
        if units.lower() not in ("percent", "%", "pct"):
            raise InputError(f"{path}: '{name}' is in '{units}'. Convert it to percent.")
        axes = {axis: dataset[dim] for axis, dim in zip(self.order, dimensions, strict=True)}
        self.lat, self.lon = (np.asarray(axes[axis][:], float) for axis in ("lat", "lon"))
        self.days = _read_days(path, axes["day"])

    def cells(self, places: pd.DataFrame) -> tuple[NDArray, NDArray, NDArray[np.float64]]:
        """Return each place's nearest row and column, and its degrees from them: inf if far."""
        west = self.lon.mean() - 180
        lat, lon = places.lat.to_numpy(), (places.lon.to_numpy() - west) % 360 + west
        rows, cols = _nearest(self.lat, lat), _nearest(self.lon, lon)
        degrees = np.hypot(self.lat[rows] - lat, self.lon[cols] - lon)
        return rows, cols, np.where((rows < 0) | (cols < 0), np.inf, degrees)

    def sample(
        self, points: pd.DataFrame, memo: Memo
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Return the value at each (date, lon, lat), or NaN, and the degrees to its cell."""
        values = np.full(len(points), np.nan)
        rows, cols, degrees = self.cells(points)
        steps = self.days.get_indexer(points.date)
        cells = np.array([steps, rows, cols])
        held = np.flatnonzero((steps >= 0) & np.isfinite(degrees))
        if len(held):
            with _opened(self.path) as dataset:
                variable = dataset[self.name]
                source = str(self.path), file_state(str(self.path)), self.name
                for part in self._by_chunk(variable, cells[:, held]):
                    own = cells[:, held[part]]
                    read = partial(self._read_cells, variable, *own)
                    values[held[part]] = memo.recall(read, "moisture", source, own)
        return values, np.where(np.isnan(values), np.inf, degrees)

    def _by_chunk(self, variable: netCDF4.Variable, cells: NDArray) -> list[NDArray[np.intp]]:
        """Group the (step, row, column)s, so that each compressed chunk is unpacked once."""
        sizes = _BLOCK
        if isinstance(shape := variable.chunking(), list):
            variable.set_var_chunk_cache(size=_CHUNK_CACHE_BYTES)
            sizes = [shape[self.order.index(axis)] for axis in _AXES]
        keys = cells // np.array(sizes)[:, None]
        order = np.lexsort(keys[::-1])
        return np.split(order, np.flatnonzero(np.diff(keys[:, order]).any(axis=0)) + 1)

    def _read_cells(
        self, variable: netCDF4.Variable, steps: NDArray, rows: NDArray, cols: NDArray
    ) -> NDArray[np.float64]:
        cells = {
            "day": steps[:, None],
            "lat": (rows[:, None] + _NEIGHBOURS[:, 0]).clip(0, len(self.lat) - 1),
            "lon": (cols[:, None] + _NEIGHBOURS[:, 1]).clip(0, len(self.lon) - 1),
        }
        wanted = [cells[axis] for axis in self.order]
        slab = variable[tuple(slice(along.min(), along.max() + 1) for along in wanted)]
        around = slab[tuple(along - along.min() for along in wanted)]
        around = np.ma.filled(around.astype(float), np.nan)
        values = around[np.arange(len(around)), np.isfinite(around).argmax(axis=1)]
        for at in np.flatnonzero((values < 1) | (values > MOISTURE_LIMITS_PCT["ten_hour"][1])):
            raise InputError(
                f"{self.path}: '{self.name}' is {values[at]:g} on "
                f"{self.days[steps[at]]:%Y-%m-%d}, which is no moisture in percent. Check the "
                "file's scale_factor and _FillValue."
            )
        return values


def read_gridmet(
    paths: Sequence[Path],
    days: pd.DataFrame,
    fires: Mapping[str, Fire],
    ten_hour_offset_pct: float,
    notices: Notices,
    memo: Memo,
) -> pd.DataFrame:
    """Return fire_id, date and moistures at each fire's place, on the files' days nearest `days`.

    Without a 10-hour variable, that moisture is the 100-hour one plus `ten_hour_offset_pct`.
    """
    cubes = _find_cubes(paths)
    fine_hours = 10 if 10 in cubes else 100
    fine, coarse = (_having(cubes, hours, paths) for hours in (fine_hours, 1000))
    if _days_of(fine).intersection(_days_of(coarse)).empty:
        raise InputError(
            f"{paths[0]}: the fm100 and fm1000 files share no day. Give the same years."
        )
    points = _points(days, fires, fine, coarse)
    points["ten_hour"] = _sample(fine, points, memo) + (
        ten_hour_offset_pct if fine_hours > 10 else 0
    )
    points["thousand_hour"] = _sample(coarse, points, memo)
    lowest, highest = MOISTURE_LIMITS_PCT["ten_hour"]
    if too_dry := int((points.ten_hour < lowest).sum()):
        notices.warn(
            "moisture_raised",
            f"On {too_dry} fire-days the 10-hour moisture from {paths[0].name} is under FOFEM's "
            f"lowest, {lowest} %, and is raised to it.",
        )
    points["ten_hour"] = points.ten_hour.clip(lowest, highest)
    return points.drop(columns=["lon", "lat"]).dropna().assign(duff=np.nan)


@contextmanager
def _opened(path: Path) -> Iterator[netCDF4.Dataset]:
    try:
        with NETCDF_LOCK, netCDF4.Dataset(path) as dataset:
            yield dataset
    except (OSError, RuntimeError) as error:
        raise InputError(
            f"{path}: cannot be read as NetCDF ({error}). Download it again."
        ) from error


def _find_cubes(paths: Sequence[Path]) -> dict[int, list[_Cube]]:
    """Return the moisture variables by their time lag in hours. No file is left open."""
    cubes: dict[int, list[_Cube]] = {}
    for path in paths:
        with _opened(path) as dataset:
            for name in dataset.variables:
                if name.lower() in _HOURS:
                    cubes.setdefault(_HOURS[name.lower()], []).append(_Cube(path, dataset, name))
    return cubes


def _having(cubes: Mapping[int, list[_Cube]], hours: int, paths: Sequence[Path]) -> list[_Cube]:
    if hours not in cubes:
        raise InputError(
            f"{', '.join(map(str, paths[:3]))}: no variable dead_fuel_moisture_{hours}hr or "
            f"fm{hours}. Give gridMET's fm100 and fm1000 files together under [fuel] `moisture`."
        )
    return cubes[hours]


def _read_days(path: Path, time: netCDF4.Variable) -> pd.DatetimeIndex:
    try:
        moments = netCDF4.num2date(time[:], time.units, getattr(time, "calendar", "standard"))
        days = pd.DatetimeIndex([moment.strftime("%Y-%m-%d") for moment in np.asarray(moments)])
    except (AttributeError, ValueError) as error:
        raise InputError(
            f"{path}: '{time.name}' cannot be read as dates. Give it units such as "
            "'days since 1900-01-01'."
        ) from error
    if days.has_duplicates:
        raise InputError(f"{path}: has several time steps in a day. Give one value per day.")
    return days


def _days_of(cubes: Iterable[_Cube]) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(sorted({day for cube in cubes for day in cube.days.to_numpy()}))


def _points(
    days: pd.DataFrame, fires: Mapping[str, Fire], fine: Sequence[_Cube], coarse: Sequence[_Cube]
) -> pd.DataFrame:
    """Return fire_id, lon, lat and the nearest date to each of `days` that files hold there."""
    located = [fires[fire_id] for fire_id in days.fire_id.tolist()]
    points = days.assign(lon=[fire.lon for fire in located], lat=[fire.lat for fire in located])
    reached = np.array([np.isfinite(cube.cells(points)[2]) for cube in (*fine, *coarse)]).T
    patterns, numbers = np.unique(reached, axis=0, return_inverse=True)
    dates = points.date.to_numpy(copy=True)
    for number, pattern in enumerate(patterns):
        held = _days_of(compress(fine, pattern))
        held = held.intersection(_days_of(compress(coarse, pattern[len(fine) :])))
        if len(held):
            here = numbers.ravel() == number
            dates[here] = held[held.get_indexer(dates[here], method="nearest")]
    return points.assign(date=dates).drop_duplicates(ignore_index=True)


def _sample(cubes: Sequence[_Cube], points: pd.DataFrame, memo: Memo) -> NDArray[np.float64]:
    """Return each point's value from the file whose cell is nearest, or the first of those."""
    values, nearest = np.full(len(points), np.nan), np.full(len(points), np.inf)
    for cube in cubes:
        found, degrees = cube.sample(points, memo)
        nearer = degrees < nearest - _SAME_CELL_DEGREES
        values[nearer], nearest[nearer] = found[nearer], degrees[nearer]
    return values


def _nearest(centres: NDArray[np.float64], places: NDArray[np.float64]) -> NDArray[np.int64]:
    """Return the nearest centre's position, or -1 if that is more than a cell away."""
    cell = np.abs(np.diff(centres)).max() if len(centres) > 1 else _GRIDMET_CELL_DEGREES
    return pd.Index(centres).get_indexer(places, method="nearest", tolerance=cell)
