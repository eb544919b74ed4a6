"""Reducing a tile of a large fire, or several small fires, to sums."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from emberflux.config.dating import DatingConfig
from emberflux.core.compiled import compiled, inlined
from emberflux.core.ledger import NO_CODE, NO_LAYER, SUMS
from emberflux.core.types import Floats
from emberflux.fuels.canopy import equation_s1
from emberflux.grids.grid import Grid
from emberflux.inputs.rasters.landscape import Landscape
from emberflux.overlay.cells import cell_nodes
from emberflux.overlay.footprint import Footprint, Footprints
from emberflux.overlay.frame import Indices
from emberflux.overlay.labels import was_burned
from emberflux.overlay.lattice import Lattice, along_row
from emberflux.overlay.placement import Placement
from emberflux.overlay.runs import Runs, join_runs
from emberflux.overlay.sampling import Pixels, piece_of

# The columns of Tally.keys. Those of Tally.sums are the ledger's SUMS.
# `fire` is its number among the Footprints, and `tile` the tile of canopy cover that was read.
TILE_KEYS = (
    "fire", "label", "col", "row", "cover_layer", "cover_code", "severity", "missing", "tile"
)  # fmt: skip
_AREA, _CANOPY_FUEL, _ELEVATION_AREA, _ELEVATION_MOMENT, _LON_MOMENT, _LAT_MOMENT = range(len(SUMS))
_FIRST_SLOTS = 32768  # of a hash table, so a power of two
_REMEMBERED_CODES = 1024

_NO_LAYER_VALUES = np.empty(0)

_load_kg_m2 = inlined(equation_s1)


@dataclass(frozen=True)
class Overlay:
    """All that one fire is laid over. It holds no open file, so it can travel to a worker.

    `known_codes` has, for each vegetation layer of the run, the sorted codes that settle ground.
    """

    landscape: Landscape
    known_codes: tuple[NDArray[np.int64], ...]
    grid: Grid
    placement: Placement
    dating: DatingConfig
    tile_size: int


class Tally(NamedTuple):
    """A tile's distinct keys and their sums, with the runs that they came from.

    `group`, a row of the keys, and `load_kg_m2` are for each pixel of the runs.
    """

    keys: Indices
    sums: Floats
    runs: Runs
    group: Indices
    load_kg_m2: Floats


def tally_tiles(
    traced: Footprints, overlay: Overlay, part: int = 0, parts: int = 1
) -> Iterator[Tally]:
    """Read and reduce the tiles that the fires touch, or one part's share of them, row by row.

    Fires smaller than a tile go together, up to a tile's worth.
    """
    cells, size = cell_nodes(traced.lattice, overlay.grid), overlay.tile_size
    held: list[tuple[int, Runs]] = []
    held_pixels = 0
    for number, fire in enumerate(traced.fires):
        window_pixels = min(fire.frame.height, size) * min(fire.frame.width, size)
        for runs in _by_tile(fire, size, part, parts):
            if held_pixels + window_pixels > size**2:
                yield _tally(traced.lattice, held, cells, overlay)
                held, held_pixels = [], 0
            held.append((number, runs))
            held_pixels += window_pixels
    if held:
        yield _tally(traced.lattice, held, cells, overlay)


def _by_tile(fire: Footprint, size: int, part: int, parts: int) -> list[Runs]:
    frame, runs = fire.frame, fire.runs
    row0, col0 = frame.row0 % size, frame.col0 % size
    across, down = (col0 + frame.width - 1) // size + 1, (row0 + frame.height - 1) // size + 1
    if parts > 1:
        runs = runs.take(np.flatnonzero((runs.row + row0) // size * parts // down == part))
    if not len(runs.row):
        return []
    if max(frame.height, frame.width) <= size:
        return [runs]
    runs = runs.split(size, col0)
    tiles = runs.grouped((runs.row + row0) // size * across + (runs.col + col0) // size)
    return [tile for _, tile in tiles]


def _tally(
    lattice: Lattice, pieces: list[tuple[int, Runs]], cells: Floats, overlay: Overlay
) -> Tally:
    landscape, runs = overlay.landscape, join_runs([runs for _, runs in pieces])
    fires, sizes = np.array([(fire, len(own.row)) for fire, own in pieces]).T
    pixels = Pixels(lattice, fires, sizes.cumsum(), runs.row, runs.col, runs.length)
    cover, tile = pixels.sample_by_tile(landscape.cc)
    canopy = (cover, *map(pixels.sample, landscape.canopy[1:]))
    severity, elevation_m = (
        pixels.sample(tiles) if tiles else _NO_LAYER_VALUES
        for tiles in (landscape.severity, landscape.elevation)
    )
    layers: Any = (*canopy, elevation_m, *_cover(pixels, overlay), severity, tile)
    nodes = cells[0], cells[1], *lattice.lonlat
    group, load_kg_m2 = np.empty(pixels.count, np.int32), np.empty(pixels.count)
    slots, count = _FIRST_SLOTS // 8, 0
    while not count:
        slots *= 8
        keys = np.empty((slots // 4, len(TILE_KEYS)), np.int32)
        sums, table = np.empty((len(keys), len(SUMS))), np.full(slots, -1, np.int32)
        count = _add_up(pixels.pieces, *runs, *nodes, table, keys, sums, group, load_kg_m2, *layers)
    keys = keys[:count].copy()
    keys[:, 0] = fires[keys[:, 0]]
    return Tally(keys, sums[:count].copy(), runs, group, load_kg_m2)


def _cover(pixels: Pixels, overlay: Overlay) -> tuple[Indices, Indices]:
    """Return the first vegetation layer that knows each pixel's code, and that code."""
    cover_layer = np.full(pixels.count, NO_LAYER, np.int32)
    cover_code = np.full(pixels.count, NO_CODE, np.int32)
    for tiles in overlay.landscape.vegetation:
        index, recent = tiles[0].choice, np.full(_REMEMBERED_CODES, np.nan)
        known = overlay.known_codes[index]
        if not _classify(pixels.sample(tiles), known, recent, index, cover_layer, cover_code):
            break
    return cover_layer, cover_code


@compiled
def _classify(
    codes: Floats,
    known: NDArray,
    recent: Floats,
    index: int,
    cover_layer: Indices,
    cover_code: Indices,
) -> int:
    """Settle the open pixels whose code is known, and return how many are still open.

    `recent` keeps codes that were found, by their low bits, which saves searching for them again.
    """
    still_open = 0
    for pixel in range(len(codes)):
        code = codes[pixel]
        if cover_layer[pixel] != NO_LAYER:
            continue
        if code != code:  # no data
            still_open += 1
            continue
        slot = np.int64(code) & (_REMEMBERED_CODES - 1)
        if recent[slot] != code:
            low, high = 0, len(known)
            while low < high:
                middle = (low + high) >> 1
                low, high = (middle + 1, high) if known[middle] < code else (low, middle)
            if low < len(known) and known[low] == code:
                recent[slot] = code
        if recent[slot] == code:
            cover_layer[pixel], cover_code[pixel] = index, code
        else:
            still_open += 1
            if index == 0:
                cover_code[pixel] = code
    return still_open


@compiled
def _add_up(
    pieces: NDArray[np.int64],
    rows: Indices,
    cols: Indices,
    lengths: Indices,
    labels: Indices,
    areas_m2: Floats,
    x_nodes: Floats,
    y_nodes: Floats,
    lon_nodes: Floats,
    lat_nodes: Floats,
    table: Indices,
    keys: Indices,
    sums: Floats,
    group: Indices,
    load_kg_m2: Floats,
    cc: Floats,
    ch: Floats,
    cbh: Floats,
    cbd: Floats,
    elevation_m: Floats,
    cover_layer: Indices,
    cover_code: Indices,
    severity: Floats,
    tile: Indices,
) -> int:
    """Add each pixel to the ledger's SUMS for its key. Ground already burned has no fuel.

    `table` is a hash table of rows of `keys`, whose first column is here the piece. Return how many
    there are, or 0 if too many for it.
    """
    count, piece, at, index = 0, 0, np.uint64(0), np.uint64(0)
    x = y = lon = lat = x_rise = y_rise = lon_rise = lat_rise = 0.0
    for run in range(len(rows)):
        piece += run == piece_of(pieces, piece)[2]
        layout = piece_of(pieces, piece)[0]
        row, label, area, within = (
            rows[run] + 0,
            labels[run] + 0,
            areas_m2[run],
            (1 << layout[2]) - 1,
        )
        for col in range(cols[run], cols[run] + lengths[run]):
            step = col & within
            if step == 0 or col == cols[run]:
                x, x_rise = along_row(x_nodes, layout, row, col)
                y, y_rise = along_row(y_nodes, layout, row, col)
                lon, lon_rise = along_row(lon_nodes, layout, row, col)
                lat, lat_rise = along_row(lat_nodes, layout, row, col)
            load, missing = _load_kg_m2(cc[at], ch[at], cbh[at], cbd[at]), 0
            if load != load:  # no data
                missing = (cc[at] != cc[at]) + 2 * (ch[at] != ch[at])
                missing += 4 * (cbh[at] != cbh[at]) + 8 * (cbd[at] != cbd[at])
            key = (
                piece,
                label,
                math.floor(x + x_rise * step),
                math.floor(y + y_rise * step),
                cover_layer[at] + 0,
                cover_code[at] + 0,
                np.int64(severity[at]) if len(severity) and severity[at] > 0 else 0,
                missing,
                tile[at] + 0,
            )
            if not (count and _has_key(keys, index, key)):
                slot = _hash(key) & len(table) - 1
                while table[slot] >= 0 and not _has_key(keys, np.uint64(table[slot]), key):
                    slot = (slot + 1) & len(table) - 1
                if table[slot] < 0:
                    if count == len(keys):
                        return 0
                    for column in range(len(key)):
                        keys[count, column] = key[column]
                    for column in range(sums.shape[1]):
                        sums[count, column] = 0.0
                    table[slot], count = count, count + 1
                index = np.uint64(table[slot])
            sums[index, _AREA] += area
            sums[index, _CANOPY_FUEL] += area * load if load > 0 and not was_burned(label) else 0.0
            if len(elevation_m) and elevation_m[at] == elevation_m[at]:
                sums[index, _ELEVATION_AREA] += area
                sums[index, _ELEVATION_MOMENT] += area * elevation_m[at]
            sums[index, _LON_MOMENT] += area * (lon + lon_rise * step)
            sums[index, _LAT_MOMENT] += area * (lat + lat_rise * step)
            group[at], load_kg_m2[at] = index, load
            at += np.uint64(1)
    return count


@inlined
def _hash(key: tuple[Any, ...]) -> int:
    piece, label, col, row, layer, code, severity, missing, tile = key
    place = ((piece * 524287 + label) * 8191 + col) * 8191 + row
    ground = (((code * 61 + layer) * 61 + severity) * 61 + missing) * 61 + tile
    return (place * 131071 + ground) * 0x1E3779B97F4A7C15 >> 38


@inlined
def _has_key(keys: Indices, index: Any, key: tuple[Any, ...]) -> bool:
    differs = 0
    for column in range(len(key)):
        differs |= keys[index, column] ^ key[column]
    return not differs
