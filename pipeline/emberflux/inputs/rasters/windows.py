"""Reading windows of a layer from any thread, in bounded memory.

Small tiles are read directly. GDAL's block cache fails for strips and large blocks: it is per
thread, and a wide raster's strips overflow it before the next window is asked for. So those files
are read in slabs, which keep only the columns near the window and which all threads share.
"""

import os
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Sequence
from itertools import accumulate, product
from typing import NamedTuple

import numpy as np
import rasterio
import rasterio.windows
from rasterio.env import get_gdal_config, set_gdal_config
from rasterio.errors import RasterioError

from emberflux.inputs.rasters.integrity import check_file
from emberflux.inputs.rasters.layer import Layer
from emberflux.inputs.rasters.lzw_tiles import LzwTiles, Window
from emberflux.inputs.rasters.raster_files import attempt, open_dataset
from emberflux.inputs.rasters.raster_paths import file_state, zip_member

GDAL_CACHE_BYTES = 32 * 2**20
SLAB_CACHE_BYTES = 64 * 2**20
SLAB_ROWS, SLAB_COLUMNS = 64, 4096
_LARGEST_SMALL_TILE = 512 * 512
_TALLEST_THIN_STRIP = 512
_SLABS_ALWAYS_KEPT = 8  # one for each layer of a landscape, however large its blocks
_OPEN_FILES_PER_THREAD = 32

Span = tuple[int, int]


class _GdalCacheLimit:
    """Lowers GDAL's process-wide cache limit while any thread is inside, then puts it back."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._inside = 0
        self._former_bytes = 0

    def __enter__(self) -> None:
        with self._lock:
            if not self._inside:
                self._former_bytes = get_gdal_config("GDAL_CACHEMAX")
                set_gdal_config("GDAL_CACHEMAX", GDAL_CACHE_BYTES)
            self._inside += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._inside -= 1
            if not self._inside:
                set_gdal_config("GDAL_CACHEMAX", self._former_bytes)


class _SlabCache:
    """The slabs used last. A thread waits for a slab that another is already decoding."""

    def __init__(self) -> None:
        self._slabs: OrderedDict[Hashable, np.ndarray] = OrderedDict()
        self._bytes = 0
        self._lock = threading.Lock()
        self._decoding = [threading.Lock() for _ in range(64)]

    def get(self, key: Hashable, read: Callable[[], np.ndarray]) -> np.ndarray:
        with self._decoding[hash(key) % len(self._decoding)]:
            with self._lock:
                if key in self._slabs:
                    self._slabs.move_to_end(key)
                    return self._slabs[key]
            slab = read()
            with self._lock:
                self._slabs[key] = slab
                self._bytes += slab.nbytes
                while self._bytes > SLAB_CACHE_BYTES and len(self._slabs) > _SLABS_ALWAYS_KEPT:
                    self._bytes -= self._slabs.popitem(last=False)[1].nbytes
            return slab


class _Opened(NamedTuple):
    version: Hashable
    dataset: rasterio.DatasetReader
    tiles: LzwTiles | None


class _OpenDatasets(threading.local):
    """Each thread's own open files, since GDAL's may not be shared."""

    def __init__(self) -> None:
        self._by_path: dict[str, _Opened] = {}

    def get(self, layer: Layer, version: Hashable) -> _Opened:
        path = layer.path
        if path in self._by_path and self._by_path[path].version != version:
            self.close(path)
        if path not in self._by_path:
            if len(self._by_path) >= _OPEN_FILES_PER_THREAD:
                self.close(next(iter(self._by_path)))
            for part in filter(zip_member, layer.parts):
                with _checking_zips:
                    check_file(part)
            dataset = open_dataset(path)
            tiles = LzwTiles.of(dataset, path) if _has_local_tiles(layer) else None
            self._by_path[path] = _Opened(version, dataset, tiles)
        return self._by_path[path]

    def close(self, path: str) -> None:
        if opened := self._by_path.pop(path, None):
            opened.dataset.close()


_checking_zips = threading.Lock()  # so that a large file is unzipped once, not by every thread
small_gdal_cache = _GdalCacheLimit()
_slabs = _SlabCache()
_datasets = _OpenDatasets()


def read_window(layer: Layer, row0: int, row1: int, col0: int, col1: int) -> np.ndarray:
    """The stored values of rows row0:row1 and columns col0:col1, which lie inside the raster.

    Pixels that a mask band hides come back as a fill value. `Layer.decode` takes the result.
    """
    return read_windows(layer, [(row0, row1, col0, col1)]).reshape(row1 - row0, col1 - col0)


def read_windows(layer: Layer, windows: Sequence[Window]) -> np.ndarray:
    """Several windows as `read_window` gives them, flattened and end to end."""
    for row0, row1, col0, col1 in windows:
        if not (0 <= row0 <= row1 <= layer.height and 0 <= col0 <= col1 <= layer.width):
            raise IndexError(f"[{row0}:{row1}, {col0}:{col1}] is not inside {layer.label}")
    version = (os.getpid(), layer.stamp, *map(file_state, layer.files[:1]))

    def read_tiles() -> tuple[np.ndarray, set[int]] | None:
        tiles = _datasets.get(layer, version).tiles
        return tiles.read(windows) if tiles else None

    is_direct = _has_local_tiles(layer) and not layer.masked
    if not (direct := is_direct and attempt(read_tiles, layer.path, False)):
        each = [_through_gdal(layer, version, *window).ravel() for window in windows]
        return each[0] if len(each) == 1 else np.concatenate(each)
    values, unread = direct
    ends = [0, *accumulate((row1 - row0) * (col1 - col0) for row0, row1, col0, col1 in windows)]
    for at in unread:
        values[ends[at] : ends[at + 1]] = _through_gdal(layer, version, *windows[at]).ravel()
    return values.astype(layer.dtype, copy=False)


def _through_gdal(
    layer: Layer, version: Hashable, row0: int, row1: int, col0: int, col1: int
) -> np.ndarray:
    slab_rows, slab_columns = _slab_shape(layer)
    if _has_small_tiles(layer) or (row1 - row0 >= slab_rows and col1 - col0 >= slab_columns):
        return _read(layer, version, (layer.band,), (row0, row1), (col0, col1))[0]

    bands = layer.stored_with or (layer.band,)
    window = np.empty((row1 - row0, col1 - col0), layer.dtype)
    for rows, columns in product(
        _spans(row0, row1, slab_rows, layer.height), _spans(col0, col1, slab_columns, layer.width)
    ):
        slab = _slab(layer, version, bands, rows, columns)[bands.index(layer.band)]
        top, left = max(row0, rows[0]), max(col0, columns[0])
        part = slab[top - rows[0] : row1 - rows[0], left - columns[0] : col1 - columns[0]]
        window[top - row0 :, left - col0 :][: part.shape[0], : part.shape[1]] = part
    return window


def is_striped(layer: Layer) -> bool:
    """Whether each block of the file spans its whole width."""
    return layer.block_shape[1] >= layer.width


def _has_small_tiles(layer: Layer) -> bool:
    rows, columns = layer.block_shape
    return not is_striped(layer) and rows * columns <= _LARGEST_SMALL_TILE


def _has_local_tiles(layer: Layer) -> bool:
    return layer.path in layer.files and _has_small_tiles(layer)


def _slab_shape(layer: Layer) -> tuple[int, int]:
    """Whole blocks down. Across, a whole block too, unless it is a thin strip."""
    rows, columns = layer.block_shape
    if is_striped(layer) and rows <= _TALLEST_THIN_STRIP:
        columns = min(layer.width, SLAB_COLUMNS)
    return rows * -(-SLAB_ROWS // rows), columns


def _spans(start: int, stop: int, step: int, limit: int) -> list[Span]:
    return [(edge, min(edge + step, limit)) for edge in range(start - start % step, stop, step)]


def _slab(
    layer: Layer, version: Hashable, bands: tuple[int, ...], rows: Span, columns: Span
) -> np.ndarray:
    key = (layer.path, version, bands, rows, columns)
    return _slabs.get(key, lambda: _read(layer, version, bands, rows, columns))


def _read(
    layer: Layer, version: Hashable, bands: tuple[int, ...], rows: Span, columns: Span
) -> np.ndarray:
    window = rasterio.windows.Window(
        columns[0], rows[0], columns[1] - columns[0], rows[1] - rows[0]
    )
    values = np.empty((len(bands), window.height, window.width), layer.dtype)

    def read() -> None:
        try:
            dataset = _datasets.get(layer, version).dataset
            dataset.read(bands, window=window, out=values)
            if layer.masked:
                hidden = dataset.read_masks(bands, window=window) == 0
                values[hidden] = 65535 if values.dtype.kind == "u" else -9999
        except RasterioError:
            _datasets.close(layer.path)  # GDAL may have kept a part of what failed
            raise

    with small_gdal_cache:
        attempt(read, layer.path, bool(layer.urls))
    return values
