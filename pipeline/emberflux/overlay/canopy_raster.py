"""Canopy fuel load over a whole raster, chunk by chunk, as a cloud-optimised GeoTIFF."""

import math
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from pathlib import Path
from threading import Lock
from typing import Any

import dask.array
import numpy as np
import rasterio
import rasterio.shutil
import shapely
from affine import Affine
from rasterio._err import CPLE_BaseError
from rasterio.errors import RasterioError
from rasterio.windows import Window

from emberflux.config.landscape import LandscapeConfig
from emberflux.core.errors import InputError, Notices
from emberflux.core.files import refuse_overwriting, replacing
from emberflux.core.threads import thread_count
from emberflux.core.version import __version__
from emberflux.fuels.canopy import canopy_fuel_load
from emberflux.inputs.rasters.catalogue import whole_canopy
from emberflux.inputs.rasters.integrity import check_written_tiff
from emberflux.inputs.rasters.landscape import Calibrator, Landscape
from emberflux.inputs.rasters.layer import Tiles
from emberflux.inputs.rasters.windows import is_striped, read_window, small_gdal_cache
from emberflux.overlay.frame import Frame
from emberflux.overlay.overlays import finest
from emberflux.overlay.placement import OFF_RASTER, Placement, lonlat_bounds
from emberflux.overlay.sampling import Pixels, placement_of

_TILE = 512
_CHUNK_COLUMNS, _STRIPED_CHUNK_COLUMNS, _LARGEST_CHUNK_SIDE = 2048, 16384, 4096
_PIXELS_AT_ONCE = 2**19
_FEWEST_ROWS_AT_ONCE = 64
_MOST_THREADS = 4  # each holds a chunk, so this bounds the memory
_MOST_JOINED_PIXELS = 3e10  # twice the conterminous US at 30 m
_NODE_SHIFT = 4  # another grid is located at every 16th pixel, and interpolated between


def write_canopy_fuel(
    config: LandscapeConfig, output: Path, notices: Notices
) -> tuple[int, int, int]:
    """Write Eq. S1 in kg/m2 on the finest canopy layer's grid, NaN where a layer has no data.

    Returns the raster's width and height, and how many of its pixels have data.
    """
    landscape = Calibrator().calibrated(whole_canopy(config, notices), None, notices)
    refuse_overwriting(
        output, *(Path(file) for layer in landscape.layers() for file in layer.files)
    )
    if output.is_dir():
        raise InputError(f"{output}: is a folder. Name the file to write, such as cfl.tif.")
    with (
        replacing(output) as scratch,
        tempfile.TemporaryDirectory(prefix=".partial-", dir=output.parent) as folder,
        small_gdal_cache,
    ):
        tiles, cog = Path(folder, "tiles.tif"), Path(folder, "cog.tif")
        try:
            mapped = _write_tiles(landscape, tiles)
            _copy_as_cog(tiles, cog)
        except (RasterioError, CPLE_BaseError) as error:
            raise OSError(str(error.__cause__ or error)) from error
        cog.replace(scratch)
    grid = _output_grid(landscape)
    return grid.width, grid.height, mapped


@lru_cache(maxsize=1)
def _output_grid(landscape: Landscape) -> Placement:
    """The pixels of the finest canopy raster, extended over the other tiles of its layer."""
    grid = finest(landscape.layers()) or OFF_RASTER
    tiles = next(tiles for tiles in landscape.canopy if grid in map(placement_of, tiles))
    edges = [(0, 0), (grid.width, grid.height)]
    ring = shapely.get_coordinates(shapely.box(0, 0, 1, 1).segmentize(0.02))
    middle_lon = sum(lonlat_bounds(grid)[::2]) / 2
    for tile in set(map(placement_of, tiles)) - {grid}:
        lonlat = tile.to_lonlat(ring[:, 0] * tile.width, ring[:, 1] * tile.height)
        edges += np.column_stack(grid.to_pixels(*lonlat, middle_lon)).round(3).tolist()
    first, last = np.floor(np.min(edges, axis=0)), np.ceil(np.max(edges, axis=0))
    if len(tiles) > 1 and not (last - first).prod() <= _MOST_JOINED_PIXELS:
        raise InputError(
            f"{tiles[0].label}: it and the other tiles lie too far apart for one map. "
            "Map each region on its own."
        )
    width, height = map(int, last - first)
    return Placement(grid.crs, grid.transform @ Affine.translation(*first), width, height)


def lazy_canopy_fuel(landscape: Landscape) -> dask.array.Array:
    """Canopy fuel load in kg/m2 on the finest layer's grid. Nothing is read yet."""
    reference = _output_grid(landscape)
    shape = (reference.height, reference.width)

    def chunk_load(block_info: dict[Any, Any]) -> np.ndarray:
        return _chunk_load(landscape, reference, *block_info[None]["array-location"])

    chunks = dask.array.core.normalize_chunks(_chunk_shape(landscape), shape)
    return dask.array.map_blocks(chunk_load, chunks=chunks, meta=np.empty((0, 0), "float32"))


def _chunk_shape(landscape: Landscape) -> tuple[int, int]:
    """Whole output tiles, which also take in whole blocks of the inputs, or much of a strip."""
    rows, columns = _TILE, _CHUNK_COLUMNS
    for layer in landscape.layers():
        if is_striped(layer):
            columns = _STRIPED_CHUNK_COLUMNS
        else:
            rows = max(rows, min(layer.block_shape[0], _LARGEST_CHUNK_SIDE))
            columns = max(columns, min(layer.block_shape[1], _LARGEST_CHUNK_SIDE))
    return math.ceil(rows / _TILE) * _TILE, math.ceil(columns / _TILE) * _TILE


def _chunk_load(
    landscape: Landscape, grid: Placement, rows: tuple[int, int], columns: tuple[int, int]
) -> np.ndarray:
    """A few rows at a time, since the layers in float64 take many times the result's memory."""
    load_kg_m2 = np.empty((rows[1] - rows[0], columns[1] - columns[0]), "float32")
    step = max(_PIXELS_AT_ONCE // load_kg_m2.shape[1], _FEWEST_ROWS_AT_ONCE)
    for top in range(rows[0], rows[1], step):
        window = (top, min(top + step, rows[1]), *columns)
        layers = (_on_grid(tiles, grid, *window) for tiles in landscape.canopy)
        load_kg_m2[top - rows[0] : window[1] - rows[0]] = canopy_fuel_load(*layers)
    return load_kg_m2


def _on_grid(
    tiles: Tiles, grid: Placement, row0: int, row1: int, col0: int, col1: int
) -> np.ndarray:
    """A layer's physical values at the pixel centres of a window of `grid`."""
    shape = (row1 - row0, col1 - col0)
    if list(map(placement_of, tiles)) == [grid]:
        stored = read_window(tiles[0], row0, row1, col0, col1)
        return tiles[0].decode(stored, np.arange(stored.size)).reshape(shape)
    middle_lon = grid.to_lonlat(np.array([col0 + col1]) / 2, np.array([row0 + row1]) / 2)[0][0]
    frame = Frame(grid, row0, col0, *shape, _NODE_SHIFT, middle_lon)
    row = np.arange(shape[0], dtype=np.int32)
    whole_rows = Pixels.of_frame(frame, row, np.zeros_like(row), np.full_like(row, shape[1]))
    return whole_rows.sample(tiles).reshape(shape)


class _TileWriter:
    """What dask stores chunks into."""

    def __init__(self, dataset: rasterio.io.DatasetWriter) -> None:
        self._dataset = dataset
        self.mapped = 0

    def __setitem__(self, where: tuple[slice, slice], chunk: np.ndarray) -> None:
        self._dataset.write(chunk[np.newaxis], window=Window.from_slices(*where))
        self.mapped += int(np.count_nonzero(~np.isnan(chunk)))


def _write_tiles(landscape: Landscape, path: Path) -> int:
    """A plain tiled GeoTIFF comes first, since a COG cannot be written a window at a time."""
    reference = _output_grid(landscape)
    layout = {"tiled": True, "blockxsize": _TILE, "blockysize": _TILE, "bigtiff": "yes"}
    with rasterio.open(
        path,
        "w",
        width=reference.width,
        height=reference.height,
        count=1,
        dtype="float32",
        nodata=np.nan,
        crs=reference.crs,
        transform=reference.transform,
        compress="zstd",
        zstd_level=1,
        **layout,
    ) as dataset:
        dataset.descriptions, dataset.units = ("canopy fuel load",), ("kg m-2",)
        dataset.update_tags(TIFFTAG_SOFTWARE=f"Emberflux {__version__}")
        writer: Any = _TileWriter(dataset)  # dask asks only for __setitem__, but types an array
        with ThreadPoolExecutor(thread_count(_MOST_THREADS)) as threads:
            dask.array.store(lazy_canopy_fuel(landscape), writer, lock=Lock(), scheduler=threads)
    if not writer.mapped:
        raise InputError(
            f"{landscape.cc[0].label}: no pixel has data in all four canopy layers. Check that "
            "they cover the same ground, and that their CRS and nodata values are right."
        )
    check_written_tiff(path)
    return writer.mapped


def _copy_as_cog(tiles: Path, cog: Path) -> None:
    rasterio.shutil.copy(
        tiles,
        cog,
        driver="COG",
        blocksize=_TILE,
        compress="deflate",
        level=1,
        overview_resampling="average",
        bigtiff="if_safer",
        num_threads=thread_count(_MOST_THREADS),
    )
    check_written_tiff(cog)
