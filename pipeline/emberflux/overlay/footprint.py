"""One fire's ground, pixel by pixel, with the day on which each part burned."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from emberflux.config.dating import DatingConfig
from emberflux.core.errors import InputError
from emberflux.core.limits import MAX_FIRE_PIXELS
from emberflux.core.types import Floats
from emberflux.overlay.blocks import Blocks, Line
from emberflux.overlay.coverage import Outlines, first_cover
from emberflux.overlay.frame import Frame, frame_fires
from emberflux.overlay.lattice import Lattice
from emberflux.overlay.placement import Placement
from emberflux.overlay.runs import Runs, join_runs
from emberflux.progression.days import METHODS
from emberflux.progression.detected_days import Ground, Part, Sightings, date_ground
from emberflux.progression.distance import progress
from emberflux.progression.steps import Progression

# The slot of each local day and dating method.
_Slots = dict[tuple[int, int], int]


@dataclass(frozen=True)
class Footprint:
    """`runs` are weighted by ground area in m2, and `labelled` by slot.

    Each slot has a local day, counted from 1970-01-01, and one of the dating METHODS.
    """

    fire_id: str
    frame: Frame
    runs: Runs
    day_of_slot: NDArray[np.int64]
    method_of_slot: NDArray[np.int64]
    area_m2: float


@dataclass(frozen=True)
class Footprints:
    """Fires on one placement. Each has the frame of the same number in the lattice."""

    lattice: Lattice
    fires: tuple[Footprint, ...]


def trace_fires(
    fires: Sequence[Progression], placement: Placement, config: DatingConfig
) -> Footprints:
    """Find the fires' pixels and date them. No raster is read."""
    frames, outlines = zip(*frame_fires(fires, placement), strict=True)
    lattice = Lattice(frames)
    traced = (
        _trace(fire, outlines[number], Blocks.over(lattice, number), config)
        for number, fire in enumerate(fires)
    )
    return Footprints(lattice, tuple(traced))


def _trace(
    fire: Progression, outlines: Outlines, blocks: Blocks, config: DatingConfig
) -> Footprint:
    frame = blocks.lattice.frames[blocks.number]
    covered = first_cover(outlines, frame.height)
    if covered.length.sum() > MAX_FIRE_PIXELS:
        raise InputError(
            f"Fire {fire.fire_id}: its perimeters pass the limit of {MAX_FIRE_PIXELS:,} pixels. "
            "Check their CRS, or use coarser rasters or a coarser grid."
        )
    seen = None
    if found := fire.detections:
        seen = Sightings.of(found, *blocks.to_metres(found.lon, found.lat), config)
    dated: list[Runs] = []
    slots: _Slots = {}
    size_m2 = 0.0
    for index, patch in blocks.patches(covered):
        before = blocks.burned.copy()
        ground = Ground(*blocks.burn(patch), size_m2, before.shape, blocks.size_m)
        size_m2 += float(ground.area_m2.sum())
        parts = date_ground(fire, fire.steps[index], ground, seen, config)
        dated.append(blocks.deal(patch, ground.cells, _line(parts, ground, before, blocks, slots)))
    days, methods = np.array(list(slots), np.int64).reshape(-1, 2).T
    runs = join_runs(dated) if dated else covered
    return Footprint(fire.fire_id, frame, runs, days, methods, size_m2)


def _line(parts: list[Part], ground: Ground, before: Floats, blocks: Blocks, slots: _Slots) -> Line:
    """Lay part k's blocks from k to k + 1, in the order that they burned. New days join `slots`."""
    begin, end = np.empty((2, len(ground.cells)))
    day_ends, day_slots = [], []
    for place, part in enumerate(parts):
        cells, after = ground.cells[part.which], blocks.burned
        if place < len(parts) - 1:
            after = before.copy()
            after.put(cells, blocks.burned.take(cells))
        if len(part.days) > 1:
            in_order = part.which[progress(before, after, cells, blocks.aspect).argsort()]
            reached = np.append(0, ground.area_m2[in_order].cumsum())
            reached = place + reached / reached[-1]
            begin[in_order], end[in_order] = reached[:-1], reached[1:]
        else:
            begin[part.which], end[part.which] = place, place + 1
        day_ends += [*(place + part.shares.cumsum()[:-1]).tolist(), place + 1.0]
        method = METHODS.index(part.method)
        day_slots += [slots.setdefault((day, method), len(slots)) for day in part.days.tolist()]
        before = after
    return Line(begin, end, np.array(day_ends), np.array(day_slots))
