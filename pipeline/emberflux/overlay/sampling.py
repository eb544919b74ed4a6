"""Reading layers at the centres of a fire's pixels, whatever grid each layer is on."""

import math
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from emberflux.core.compiled import compiled, inlined
from emberflux.core.types import Floats
from emberflux.inputs.rasters.layer import Layer, Tiles
from emberflux.inputs.rasters.lzw_tiles import Window
from emberflux.inputs.rasters.windows import read_windows
from emberflux.overlay.frame import Frame, Indices
from emberflux.overlay.lattice import Lattice, Layout, along_row
from emberflux.overlay.placement import Placement

_OFF = -1


@lru_cache(maxsize=256)
def placement_of(layer: Layer) -> Placement:
    return Placement(layer.crs, layer.transform, layer.width, layer.height)


@dataclass(frozen=True)
class _Lookup:
    """The windows of a raster that hold some pixels, their places in them, and which pixels."""

    windows: list[Window]
    index: NDArray[np.int64]
    on_raster: NDArray[np.bool_] | None


@dataclass(frozen=True)
class Pixels:
    """Runs of pixels in pieces, each in one frame and close enough to be read in one window.

    A piece has the frame of that number in `frames`, and its runs stop at that of `ends`. Values
    come one for each pixel, run after run.
    """

    lattice: Lattice
    frames: NDArray[np.int64]
    ends: NDArray[np.int64]
    row: Indices
    col: Indices
    length: Indices
    _lookups: dict[Placement, _Lookup | None] = field(default_factory=dict)

    @classmethod
    def of_frame(cls, frame: Frame, row: Indices, col: Indices, length: Indices) -> "Pixels":
        return cls(Lattice((frame,)), np.array([0]), np.array([len(row)]), row, col, length)

    @cached_property
    def pieces(self) -> NDArray[np.int64]:
        """For kernels: each piece's Layout, first run, and the run after its last."""
        starts = np.append(0, self.ends[:-1])
        return np.column_stack([self.lattice.layouts[self.frames], starts, self.ends])

    @cached_property
    def count(self) -> int:
        return int(self.length.sum())

    def sample(self, tiles: Tiles) -> Floats:
        """Return a layer's physical values: NaN where none of its tiles has data."""
        return self._sample(tiles[0]) if len(tiles) == 1 else self.sample_by_tile(tiles)[0]

    def sample_by_tile(self, tiles: Tiles) -> tuple[Floats, Indices]:
        """Also return which tile each value is from: the first that has one."""
        values = self._sample(tiles[0]) if tiles else np.full(self.count, np.nan)
        source = np.zeros(len(values), np.int32)
        for index, layer in enumerate(tiles[1:], 1):
            unset = np.isnan(values)
            if not unset.any():
                break
            values[unset], source[unset] = self._sample(layer)[unset], index
        return values, source

    def _sample(self, layer: Layer) -> Floats:
        placement = placement_of(layer)
        if placement not in self._lookups:
            self._lookups[placement] = self._look_up(placement)
        lookup = self._lookups[placement]
        if lookup is None:
            return np.full(self.count, np.nan)
        found = layer.decode(read_windows(layer, lookup.windows), lookup.index)
        if lookup.on_raster is None:
            return found
        values = np.full(self.count, np.nan)
        values[lookup.on_raster] = found
        return values

    def _look_up(self, placement: Placement) -> _Lookup | None:
        index, spans = np.empty(self.count, np.int64), np.empty((len(self.ends), 4), np.int64)
        raster = placement.height, placement.width, placement.circles_globe
        runs, (x, y) = (self.row, self.col, self.length), self.lattice.in_raster(placement)
        off = _locate(self.pieces, *runs, x, y, *raster, spans, index)
        windows = [(row0, row1, col0, col1) for row0, row1, col0, col1 in spans.tolist() if row1]
        if not off:
            return _Lookup(windows, index, None)
        return _Lookup(windows, index[index != _OFF], index != _OFF) if windows else None


@inlined
def piece_of(pieces: NDArray[np.int64], piece: int) -> tuple[Layout, int, int]:
    layout = pieces[piece, 0], pieces[piece, 1], pieces[piece, 2]
    return layout, pieces[piece, 3], pieces[piece, 4]


@compiled
def _locate(
    pieces: NDArray[np.int64],
    rows: Indices,
    cols: Indices,
    lengths: Indices,
    x_nodes: Floats,
    y_nodes: Floats,
    height: int,
    width: int,
    circles_globe: bool,
    windows: NDArray[np.int64],
    index: NDArray[np.int64],
) -> int:
    """Find each piece's window of a raster, and then its pixels' `index` in the windows end to end.

    Return how many pixels are off the raster. Between two nodes the pixels lie on a straight line,
    so for most its ends are enough.
    """
    row0 = row1 = col0 = col1 = off = pixel = before = 0
    for turn in range(2 * len(pieces)):
        piece, indexing = turn >> 1, turn & 1
        layout, first_run, stop_run = piece_of(pieces, piece)
        spacing = 1 << layout[2]
        if not indexing:
            before += max(row1 - row0, 0) * (col1 - col0)
            row0, row1, col0, col1 = height, 0, width, 0
        for run in range(first_run, stop_run):
            start, stop = cols[run] + 0, cols[run] + lengths[run]
            while start < stop:
                x, x_rise = along_row(x_nodes, layout, rows[run] + 0, start)
                y, y_rise = along_row(y_nodes, layout, rows[run] + 0, start)
                first = start & spacing - 1
                count = min(stop - start, spacing - first)
                start, last = start + count, first + count - 1
                left, right = math.floor(x + x_rise * first), math.floor(x + x_rise * last)
                top, bottom = math.floor(y + y_rise * first), math.floor(y + y_rise * last)
                west, east = min(left, right), max(left, right)
                if top == bottom and 0 <= top < height and west >= 0 and east < width:
                    if indexing:
                        row_start = before + (top - row0) * (col1 - col0) - col0
                        for step in range(count):
                            place = row_start + int(x + x_rise * (first + step))
                            index[np.uint64(pixel + step)] = place
                        pixel += count
                    else:
                        row0, row1 = min(row0, top), max(row1, top + 1)
                        col0, col1 = min(col0, west), max(col1, east + 1)
                    continue
                for step in range(first, last + 1):
                    row, col = math.floor(y + y_rise * step), math.floor(x + x_rise * step)
                    col = col % width if circles_globe else col
                    inside = 0 <= row < height and 0 <= col < width
                    if indexing:
                        place = before + (row - row0) * (col1 - col0) + col - col0
                        index[pixel] = place if inside else _OFF
                        pixel, off = pixel + 1, off + (not inside)
                    elif inside:
                        row0, row1 = min(row0, row), max(row1, row + 1)
                        col0, col1 = min(col0, col), max(col1, col + 1)
        windows[piece, 0], windows[piece, 1] = row0, row1
        windows[piece, 2], windows[piece, 3] = col0, col1
    return off
