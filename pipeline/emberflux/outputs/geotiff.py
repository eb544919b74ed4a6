"""GeoTIFFs: each species on the grid, by day and in total, and each fire at the rasters' pixels."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import rasterio
from affine import Affine
from numpy.typing import NDArray

from emberflux.core.files import file_stem, write_csv
from emberflux.inputs.rasters.windows import small_gdal_cache
from emberflux.outputs.gridding import Gridder

if TYPE_CHECKING:
    from emberflux.config.root import Config
    from emberflux.core.fires import Fire
    from emberflux.grids.grid import Grid
    from emberflux.inventory.inventory import Inventory
    from emberflux.overlay.maps import FireMaps

# Growth that is dated so has cells and fuels, but no pixels.
_FORECAST = ("reported_later", "persistence")
_STORAGE = {
    "driver": "GTiff",
    "tiled": True,
    "compress": "deflate",
    "interleave": "band",
    "bigtiff": "if_safer",
}


def check(config: Config, grid: Grid, fires: Mapping[str, Fire]) -> None:
    """Accept every grid: a GeoTIFF can hold them all."""


def write(inventory: Inventory, folder: Path) -> dict[str, Any]:
    # GDAL keeps written bands in its cache until that is full, so a small one bounds the memory.
    with small_gdal_cache:
        return _write_grids(inventory, folder) | _write_fires(inventory, folder / "fires")


def _write_grids(inventory: Inventory, folder: Path) -> dict[str, Any]:
    grid = inventory.grid
    gridder = Gridder(grid, inventory.rows, inventory.idle_days)
    if not len(gridder.days):  # a GeoTIFF cannot have no band
        return {}
    north_up = Affine(grid.dx, 0, grid.x0, 0, -grid.dy, grid.y_edges[-1])
    place = _placement(grid.crs.to_wkt(), north_up, grid.shape) | {"dtype": "float32"}
    days = [str(day) for day in gridder.days]
    periods = {
        "daily": (days, gridder.by_day()),
        "total": ([f"{days[0]}/{days[-1]}"], [np.arange(len(inventory.rows))]),
    }
    for name in inventory.emissions.species:
        mass_kg = inventory.emissions.mass_kg(name)
        about = f"{inventory.emissions.describe(name)} emitted in each cell, by local fire day"
        for period, (labels, groups) in periods.items():
            bands = (gridder.slice(rows, mass_kg[rows])[::-1] for rows in groups)
            _write_bands(folder / f"{name}_{period}.tif", place, labels, bands, "kg", about)
    return {"first_day": days[0], "last_day": days[-1]}


def _write_fires(inventory: Inventory, folder: Path) -> dict[str, Any]:
    """Map each fire that covers new ground. Canopy fuel is placed where the canopy is."""
    rows = inventory.rows
    placed = ~rows["dating"].isin(_FORECAST).to_numpy()
    new_ground = placed & (rows["area_m2"] > 0) & ~rows["already_burned"]
    fire_ids = sorted(rows["fire_id"][new_ground].unique())
    canopy_kg = rows["canopy_consumed_kg"].to_numpy() * placed
    surface_kg = rows["consumed_kg"].to_numpy() * placed - canopy_kg
    folder.mkdir()
    index = []
    for fire_id in fire_ids:
        maps = inventory.fire_maps(fire_id)
        if maps.coarsening > 1:
            inventory.notices.warn(
                "coarse_maps",
                f"{inventory.fires[fire_id].name}: its parts lie so far apart that its GeoTIFF "
                f"maps have pixels {maps.coarsening} times as wide as the rasters'.",
                fire_id,
            )
        place = _placement(maps.crs, maps.transform, maps.shape)
        dates, consumed = (f"{file_stem(fire_id)}_{kind}.tif" for kind in ("burn_date", "consumed"))
        _write_bands(
            folder / dates,
            place | {"dtype": "int32", "nodata": 0},
            ["burn_date"],
            [_date_numbers(maps)],
            "YYYYMMDD",
            "local day on which the fire reached each pixel",
        )
        _write_bands(
            folder / consumed,
            place | {"dtype": "float32", "nodata": np.nan},
            ["consumed_kg_m2"],
            [(maps.paint(surface_kg) + maps.paint(canopy_kg, by_canopy=True)) / maps.pixel_area_m2],
            "kg m-2",
            "fuel consumed, as a mean over the whole pixel",
        )
        index.append((fire_id, inventory.fires[fire_id].name, dates, consumed))
    columns = ["fire_id", "fire_name", "burn_date_file", "consumed_file"]
    write_csv(pd.DataFrame(index, columns=columns), folder / "index.csv")
    return {"fires_mapped": len(index)}


def _date_numbers(maps: FireMaps) -> NDArray[np.int32]:
    """Return each pixel's day as the number YYYYMMDD, and 0 outside the fire."""
    day = np.nan_to_num(maps.day, nan=-1).astype(int)
    dates = pd.date_range(maps.first_day, periods=day.max() + 1)
    return np.array([0, *dates.strftime("%Y%m%d").astype(int)], np.int32)[day + 1]


def _placement(crs: str, transform: Affine, shape: tuple[int, int]) -> dict[str, Any]:
    return {"crs": crs, "transform": transform, "height": shape[0], "width": shape[1]}


def _write_bands(
    path: Path,
    profile: Mapping[str, Any],
    labels: Sequence[str],
    bands: Iterable[NDArray[Any]],
    unit: str,
    about: str,
) -> None:
    """Build the file in memory, since GDAL only logs a write that fails as a file closes."""
    with rasterio.MemoryFile() as memory:
        with memory.open(count=len(labels), **profile, **_STORAGE) as file:
            file.descriptions, file.units = tuple(labels), (unit,) * len(labels)
            file.update_tags(TIFFTAG_IMAGEDESCRIPTION=about)
            for number, band in enumerate(bands, start=1):
                file.write(band.astype(profile["dtype"]), number)
        path.write_bytes(memory.getbuffer())
