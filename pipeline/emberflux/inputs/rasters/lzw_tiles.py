"""Reading a local GeoTIFF of LZW tiles in a third of GDAL's time, many windows at a call.

GDAL still says where the tiles are, and reads any window with a tile that is absent or unsound:
only it can tell a sparse file from an index that could not be read.
"""

import math
import os
import sys
from collections.abc import Sequence
from itertools import product
from pathlib import Path

import numpy as np
import rasterio
from numpy.typing import NDArray

from emberflux.core.compiled import compiled
from emberflux.inputs.rasters.lzw import Decoder, block_of, decode_block, decoder_for
from emberflux.inputs.rasters.tiff_tags import images

_BITS, _COMPRESSION, _FILL_ORDER, _SAMPLES, _PREDICTOR = 258, 259, 266, 277, 317
_TILE_WIDTH, _TILE_LENGTH = 322, 323
_LZW, _HORIZONTAL_DIFFERENCES = 5, 2
_FAR = 2**62  # beyond the end of any file

# The first row, the row after the last, and likewise for columns.
Window = tuple[int, int, int, int]


class LzwTiles:
    """One thread's reader of a file with one band."""

    def __init__(self, dataset: rasterio.DatasetReader, path: str, differenced: bool) -> None:
        self._dataset, self._path, self._differenced = dataset, path, differenced
        shape, self._dtype = dataset.block_shapes[0], np.dtype(dataset.dtypes[0])
        self._decoder = decoder_for(math.prod(shape) * self._dtype.itemsize)
        self._tile = block_of(self._decoder).view(f"u{self._dtype.itemsize}").reshape(shape)

    @classmethod
    def of(cls, dataset: rasterio.DatasetReader, path: str) -> "LzwTiles | None":
        """Return None for a file of any other kind."""
        if dataset.driver != "GTiff" or (os.name, sys.byteorder) != ("posix", "little"):
            return None
        rows, columns = dataset.block_shapes[0]
        wanted = {
            _BITS: 8 * np.dtype(dataset.dtypes[0]).itemsize,
            _COMPRESSION: _LZW,
            _FILL_ORDER: 1,
            _SAMPLES: 1,
            _TILE_WIDTH: columns,
            _TILE_LENGTH: rows,
        }
        try:
            with Path(path).open("rb") as file:
                tags = next(images(file))
                found = {  # those that may be left out are then 1
                    number: tags[number].integers(file).item() if number in tags else 1
                    for number in (*wanted, _PREDICTOR)
                }
        except (OSError, EOFError, ValueError):
            return None
        predictor = found.pop(_PREDICTOR)
        if found != wanted or predictor not in (1, _HORIZONTAL_DIFFERENCES):
            return None
        if tags[_BITS].order != "<":
            return None
        return cls(dataset, path, predictor == _HORIZONTAL_DIFFERENCES)

    def read(self, windows: Sequence[Window]) -> tuple[np.ndarray, set[int]]:
        """Return the windows' pixels end to end, and the numbers of those left unread."""
        (rows, columns), tag = self._tile.shape, self._dataset.get_tag_item
        pieces, start = [], 0
        for number, (row0, row1, col0, col1) in enumerate(windows):
            for down, across in product(
                range(row0 // rows, -(-row1 // rows)), range(col0 // columns, -(-col1 // columns))
            ):
                offset = int(tag(f"BLOCK_OFFSET_{across}_{down}", "TIFF", 1) or 0)
                count = int(tag(f"BLOCK_SIZE_{across}_{down}", "TIFF", 1) or 0)
                top, left = down * rows, across * columns
                span = row0 - top, row1 - top, col0 - left, col1 - left
                pieces.append((number, min(offset, _FAR), min(count, _FAR), start, *span))
            start += (row1 - row0) * (col1 - col0)
        table, unread = np.array(pieces, np.int64).reshape(-1, 8), np.zeros(len(windows), bool)
        values = np.empty(start, self._tile.dtype)
        layout = self._tile, self._differenced
        try:
            with Path(self._path).open("rb", buffering=0) as file:
                _read(file.fileno(), table, self._decoder, *layout, values, unread)
        except OSError:
            unread[:] = True
        return values.view(self._dtype), set(np.flatnonzero(unread).tolist())


@compiled
def _read(
    descriptor: int,
    pieces: NDArray[np.int64],
    decoder: Decoder,
    tile: NDArray,
    differenced: bool,
    values: NDArray,
    unread: NDArray[np.bool_],
) -> None:
    """A piece is the part of a window in one tile, whose corner its rows and columns count from."""
    for piece in range(len(pieces)):
        window, offset, count, start, row0, row1, col0, col1 = (
            pieces[piece, 0], pieces[piece, 1], pieces[piece, 2], pieces[piece, 3],
            pieces[piece, 4], pieces[piece, 5], pieces[piece, 6], pieces[piece, 7],
        )  # fmt: skip
        if offset == 0 or not decode_block(decoder, descriptor, offset, count):
            unread[window] = True
            continue
        first, stop = max(col0, 0), min(col1, tile.shape[1])
        for row in range(max(row0, 0), min(row1, tile.shape[0])):
            for col in range(1, stop if differenced else 0):
                tile[row, col] += tile[row, col - 1]
            row_start = start + (row - row0) * (col1 - col0) - col0
            for col in range(first, stop):
                values[np.uint64(row_start + col)] = tile[np.uint64(row), np.uint64(col)]
