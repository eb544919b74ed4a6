"""Dealing a step's ground out to its days.

Ground is put in order in square blocks: single pixels for a small fire, a few pixels across for a
large one. The blocks are laid end to end on a line, each as long as its area, and the days divide
that line. The block in which a day ends is shared, so each day gets exactly its share.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from emberflux.core.compiled import ZERO, compiled
from emberflux.core.types import Floats
from emberflux.overlay.labels import slot_of, with_slot
from emberflux.overlay.lattice import Lattice
from emberflux.overlay.runs import Runs, made_by, put, spans, stable_order

_MAX_BLOCKS = 100_000
# Over this many pixels along a row, their ground area changes evenly.
_LONGEST_RUN = 32


class Line(NamedTuple):
    """Where each block begins and ends on the line, and where each day ends, with its slot."""

    begin: Floats
    end: Floats
    day_ends: Floats
    slots: NDArray[np.int64]


class Patch(NamedTuple):
    """A step's runs, with the ground area of each one's first pixel and its rise per pixel."""

    runs: Runs
    pixel_m2: Floats
    rise_m2: Floats


@dataclass(frozen=True)
class Blocks:
    """The blocks of one frame of a lattice, with a border one block wide.

    `size_m` is a block's width and height on the ground, and `burned` each one's share so far.
    """

    lattice: Lattice
    number: int
    size: int
    size_m: tuple[float, float]
    burned: Floats

    @classmethod
    def over(cls, lattice: Lattice, number: int) -> "Blocks":
        frame, aspect = lattice.frames[number], float(lattice.aspects[number])
        size = math.ceil(math.sqrt(frame.height * frame.width / _MAX_BLOCKS))
        width_m = size * math.sqrt(lattice.pixel_area_m2[lattice.layouts[number, 0]] / aspect)
        shape = (frame.height - 1) // size + 3, (frame.width - 1) // size + 3
        return cls(lattice, number, size, (width_m, width_m * aspect), np.zeros(shape))

    @property
    def aspect(self) -> float:
        return self.lattice.aspects[self.number]

    def to_metres(self, lon: Floats, lat: Floats) -> tuple[Floats, Floats]:
        """Return places across and down from the centre of the first block."""
        col, row = self.lattice.frames[self.number].to_pixels(lon, lat)
        width_m, height_m = self.size_m
        return (col / self.size + 0.5) * width_m, (row / self.size + 0.5) * height_m

    def patches(self, runs: Runs) -> Iterator[tuple[int, Patch]]:
        """Yield each step that has any of the runs, with its own."""
        runs = runs.take(stable_order(slot_of(runs.label)))
        runs = runs.split(self.size * max(1, _LONGEST_RUN // self.size))
        apart = runs.length - 1
        first_m2 = self.lattice.pixel_areas_m2(self.number, runs.row, runs.col)
        last_m2 = self.lattice.pixel_areas_m2(self.number, runs.row, runs.col + apart)
        rise_m2 = (last_m2 - first_m2) / np.maximum(apart, 1)
        for step, own in spans(slot_of(runs.label)):
            yield step, Patch(Runs._make(each[own] for each in runs), first_m2[own], rise_m2[own])

    def burn(self, patch: Patch) -> tuple[NDArray[np.int64], Floats]:
        """Add a patch to `burned`. Return the flat indices of its blocks, and the area in each."""
        area_m2, (row, col, length, _, share) = np.zeros(self.burned.shape), patch.runs
        _burn(row, col, length, share, *patch[1:], self.size, self.burned, area_m2)
        blocks = np.flatnonzero(area_m2 > 0)
        return blocks, area_m2.take(blocks)

    def deal(self, patch: Patch, blocks: NDArray[np.int64], line: Line) -> Runs:
        """Label a patch's runs by their days' slots, and weight them by ground area."""
        place = np.empty(self.burned.shape, np.int32)
        place.put(blocks, np.arange(len(blocks), dtype=np.int32))
        first = line.day_ends[:-1].searchsorted(line.begin, "right")
        last = np.maximum(first, line.day_ends[:-1].searchsorted(line.end))
        room = 3 * len(patch.pixel_m2) + 64
        return made_by(_deal, room, *patch.runs, *patch[1:], self.size, place, first, last, *line)


@compiled
def _burn(
    row: NDArray,
    col: NDArray,
    length: NDArray,
    share: Floats,
    pixel_m2: Floats,
    rise_m2: Floats,
    size: int,
    burned: Floats,
    area_m2: Floats,
) -> None:
    for run in range(len(row)):
        down, across = row[run] // size + 1, col[run] // size + 1
        start, stop = col[run] + 0, col[run] + length[run]
        while start < stop:
            count = min(across * size, stop) - start
            mean_m2 = pixel_m2[run] + rise_m2[run] * (start - col[run] + (count - 1) / 2)
            burned[down, across] += count * share[run] / (size * size)
            area_m2[down, across] += count * share[run] * mean_m2
            start, across = across * size, across + 1


@compiled
def _deal(
    whole: NDArray,
    weights: Floats,
    row: NDArray,
    col: NDArray,
    length: NDArray,
    label: NDArray,
    share: Floats,
    pixel_m2: Floats,
    rise_m2: Floats,
    size: int,
    place: NDArray,
    first_day: NDArray,
    last_day: NDArray,
    begin: Floats,
    end: Floats,
    day_ends: Floats,
    slots: NDArray,
) -> int:
    found = ZERO
    for run in range(len(row)):
        down, across = row[run] // size + 1, col[run] // size + 1
        start, stop = col[run] + 0, col[run] + length[run]
        while start < stop:
            block = place[down, across]
            first, last = first_day[block], last_day[block]
            while first == last and across * size < stop:  # go on while the day stays the same
                following = place[down, across + 1]
                if first_day[following] != first or last_day[following] != last:
                    break
                across += 1
            count = min(across * size, stop) - start
            mean_m2 = pixel_m2[run] + rise_m2[run] * (start - col[run] + (count - 1) / 2)
            for day in range(first, last + 1):
                low = begin[block] if day == first else day_ends[day - 1]
                high = end[block] if day == last else day_ends[day]
                part = 1.0 if first == last else (high - low) / (end[block] - begin[block])
                dated, area_m2 = with_slot(label[run], slots[day]), share[run] * mean_m2 * part
                found = put(whole, weights, found, (row[run] + 0, start, count, dated, area_m2))
            start, across = across * size, across + 1
    return found
