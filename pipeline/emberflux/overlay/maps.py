"""Pixel maps of one fire, read again through the overlay's own code."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import shapely
from affine import Affine
from numpy.typing import NDArray

from emberflux.core.ledger import KEYS
from emberflux.core.types import Floats
from emberflux.overlay.cells import counted_from_corner
from emberflux.overlay.footprint import trace_fires
from emberflux.overlay.frame import Frame
from emberflux.overlay.jobs import ledger_keys, ledger_rows
from emberflux.overlay.lattice import Lattice
from emberflux.overlay.runs import expand, join_runs
from emberflux.overlay.sampling import Pixels
from emberflux.overlay.tiles import Overlay, tally_tiles
from emberflux.progression.steps import Progression

Image = NDArray[np.float32]

_MAX_IMAGE_PIXELS = 25_000_000
# Smouldering spread to later days, and filled ground, match no pixels on all of the keys.
_MATCH_ON = (
    [key for key in KEYS if key != "fire_id"],
    [key for key in KEYS if key not in ("fire_id", "date", "dating")],
    ["col", "row", "already_burned"],
)


@dataclass(frozen=True)
class FireMaps:
    """Images of a fire's window, NaN outside the fire and on ground that had already burned.

    Each entry of the flat arrays is the part of a pixel that belongs to one of `groups`.
    For a fire spread very wide, a pixel is `coarsening` of the overlay's across.
    """

    overlay: Overlay
    frame: Frame
    coarsening: int
    fire: Progression
    groups: pd.DataFrame
    rows: pd.DataFrame | None
    pixel: NDArray[np.int64]
    group: NDArray[np.int32]
    area_m2: Floats
    load_kg_m2: Floats

    @property
    def crs(self) -> str:
        return self.frame.placement.crs

    @property
    def transform(self) -> Affine:
        return self.frame.transform

    @property
    def shape(self) -> tuple[int, int]:
        return self.frame.height, self.frame.width

    @property
    def first_day(self) -> pd.Timestamp:
        return self.groups["date"].min()

    @cached_property
    def pixel_area_m2(self) -> Floats:
        row, col = np.indices(self.shape, np.int32).reshape(2, -1)
        return Lattice((self.frame,)).pixel_areas_m2(0, row, col).reshape(self.shape)

    @property
    def coverage(self) -> Image:
        return (self._added(self.area_m2) / self.pixel_area_m2).astype(np.float32)

    @property
    def day(self) -> Image:
        """Days from `first_day` to the day on which the largest part of each pixel burned."""
        days = (self.groups["date"] - self.first_day).dt.days.to_numpy()
        largest = np.zeros(self.shape).ravel()
        np.maximum.at(largest, self.pixel, self.area_m2)
        return self._placed(days[self.group], self.area_m2 == largest[self.pixel])

    @property
    def canopy_load_kg_m2(self) -> Image:
        return self._placed(self.load_kg_m2, slice(None))

    def terrain_m(self, margin: int, step: int = 1) -> Image | None:
        """Return elevation at every `step`-th pixel of the window, widened by `margin` pixels."""
        tiles = self.overlay.landscape.elevation
        if not tiles or self.coarsening > 1:  # the window would be too much to read
            return None
        frame = self.frame.widened(margin)
        rows, cols = np.arange(0, frame.height, step), np.arange(0, frame.width, step)
        row, col = np.array(np.meshgrid(rows, cols, indexing="ij"), np.int32).reshape(2, -1)
        values = Pixels.of_frame(frame, row, col, np.ones_like(row)).sample(tiles)
        return values.reshape(len(rows), len(cols)).astype(np.float32)

    def ground(self) -> shapely.Geometry:
        """Return the union of the fire's outlines, in the images' pixel coordinates."""
        outlines = shapely.transform(self.fire.outlines, self.frame.to_pixels, interleaved=False)
        return shapely.union_all(shapely.make_valid(outlines, method="structure"))

    def paint(self, per_row_kg: Floats, by_canopy: bool = False) -> Floats:
        """Return kg per pixel, given a mass for each of the inventory's rows.

        A row's mass is spread over its pixels by area, or by canopy fuel if asked and it has any.
        """
        assert self.rows is not None
        own = (self.rows["fire_id"] == self.fire.fire_id).to_numpy()
        left = self.rows[own].assign(kg=np.asarray(per_row_kg)[own])
        kg_per_m2, kg_per_kg = np.zeros(len(self.groups)), np.zeros(len(self.groups))
        for keys in _MATCH_ON:
            shared = self.groups.groupby(keys)[["area_m2", "canopy_fuel_kg"]].transform("sum")
            totals_kg = left.groupby(keys, observed=True).kg.sum()
            mass = self.groups[keys].merge(totals_kg, "left", keys).kg.fillna(0)
            weigh_fuel = by_canopy & (shared["canopy_fuel_kg"] > 0)
            kg_per_kg += (mass / shared["canopy_fuel_kg"]).where(weigh_fuel, 0).to_numpy()
            kg_per_m2 += (mass / shared["area_m2"]).where(~weigh_fuel, 0).to_numpy()
            painted = pd.MultiIndex.from_frame(self.groups[keys])
            left = left[~pd.MultiIndex.from_frame(left[keys]).isin(painted)]
        density = kg_per_m2[self.group] + kg_per_kg[self.group] * np.nan_to_num(self.load_kg_m2)
        return self._added(density * self.area_m2)

    def _added(self, values: Floats) -> Floats:
        size = self.frame.height * self.frame.width
        inside = np.bincount(self.pixel, minlength=size) > 0
        return np.where(inside, np.bincount(self.pixel, values, size), np.nan).reshape(self.shape)

    def _placed(self, values: NDArray, which: NDArray[np.bool_] | slice) -> Image:
        image = np.full(self.shape, np.nan, np.float32)
        image.ravel()[self.pixel[which]] = values[which]
        return image


def map_fire(
    fire: Progression,
    overlay: Overlay,
    period: tuple[pd.Timestamp, pd.Timestamp],
    rows: pd.DataFrame | None = None,
) -> FireMaps:
    """Map the ground that a fire burned on the days of `period`. `rows` are needed to paint."""
    traced = trace_fires([fire], overlay.placement, overlay.dating)
    frame, tallies = traced.fires[0].frame, list(tally_tiles(traced, overlay))
    keys = ledger_keys(traced, np.concatenate([tally.keys for tally in tallies]))
    groups = ledger_rows([fire.fire_id], keys, np.concatenate([tally.sums for tally in tallies]))
    groups = counted_from_corner(groups, overlay.grid)
    first_groups = np.cumsum([0, *(len(tally.keys) for tally in tallies)])
    group = np.concatenate(
        [t.group + first for t, first in zip(tallies, first_groups, strict=False)]
    )
    wanted = (groups["date"].between(*period) & ~groups["already_burned"]).to_numpy()
    kept = wanted[group]
    times = math.ceil(math.sqrt(frame.height * frame.width / _MAX_IMAGE_PIXELS))
    frame = frame.coarsened(times) if times > 1 else frame
    row, col, _, area_m2 = expand(*join_runs([tally.runs for tally in tallies]))
    pixel = row // times * np.int64(frame.width) + col // times
    return FireMaps(
        overlay,
        frame,
        times,
        fire,
        groups[wanted].reset_index(drop=True),
        rows,
        pixel[kept],
        (np.cumsum(wanted, dtype=np.int32) - 1)[group[kept]],
        area_m2[kept],
        np.concatenate([tally.load_kg_m2 for tally in tallies])[kept],
    )
