"""The pixels that one fire is measured on."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np
import shapely
from affine import Affine
from numpy.typing import NDArray

from emberflux.core.errors import InputError
from emberflux.core.limits import MAX_FIRE_SIDE_PIXELS
from emberflux.core.types import Floats
from emberflux.overlay.coverage import Outlines
from emberflux.overlay.placement import (
    Placement,
    around,
    pixel_size_m,
)
from emberflux.progression.steps import Progression

Indices = NDArray[np.int32]

# Between nodes this far apart, a change of projection is straight to within about 0.1 m.
_NODE_SPACING_M = 2000.0
# A vertex this near a pixel's edge, in pixels, is on it: the rest is rounding from reprojection.
_SNAP = 2e-6


@dataclass(frozen=True)
class Frame:
    """A window of `placement` around one fire, which may reach beyond the raster.

    The nodes of its lattice are 2**`shift` pixels apart.
    """

    placement: Placement
    row0: int
    col0: int
    height: int
    width: int
    shift: int
    middle_lon: float

    @property
    def transform(self) -> Affine:
        return self.placement.transform @ Affine.translation(self.col0, self.row0)

    def to_pixels(self, lon: Floats, lat: Floats) -> tuple[Floats, Floats]:
        col, row = self.placement.to_pixels(lon, lat, self.middle_lon)
        return col - self.col0, row - self.row0

    def to_lonlat(self, col: Floats, row: Floats) -> tuple[Floats, Floats]:
        lon, lat = self.placement.to_lonlat(col + self.col0, row + self.row0)
        return around(lon, self.middle_lon), lat

    def coarsened(self, times: int) -> "Frame":
        """Return a frame over the same ground, whose pixels are `times` as wide."""
        height, width = -(-self.height // times), -(-self.width // times)
        placement = Placement(
            self.placement.crs, self.transform @ Affine.scale(times), width, height
        )
        shift = max(0, self.shift - round(math.log2(times)))
        return Frame(placement, 0, 0, height, width, shift, self.middle_lon)

    def widened(self, margin: int) -> "Frame":
        height, width = self.height + 2 * margin, self.width + 2 * margin
        return replace(
            self, row0=self.row0 - margin, col0=self.col0 - margin, height=height, width=width
        )


def frame_fires(fires: Sequence[Progression], placement: Placement) -> list[tuple[Frame, Outlines]]:
    """Return each fire's frame, and its outlines, neighbours and zones in the frame's pixels."""
    shapes = [[*fire.outlines, *fire.neighbours, *fire.zones] for fire in fires]
    parts, shape_of_part = shapely.get_parts(list(chain(*shapes)), return_index=True)
    rings, part_of_ring = shapely.get_rings(parts, return_index=True)
    lonlat, ring_of_vertex = shapely.get_coordinates(rings, return_index=True)
    shape_of_ring = shape_of_part[part_of_ring]
    # For each fire, the first shape, ring and vertex: of its own outlines, and of the rest.
    first_shape = np.cumsum(
        [0, *chain(*((len(f.outlines), len(f.neighbours) + len(f.zones)) for f in fires))]
    )
    first_ring = shape_of_ring.searchsorted(first_shape)
    first_vertex = ring_of_vertex.searchsorted(first_ring)
    middle_lon = [(fire.bounds[0] + fire.bounds[2]) / 2 for fire in fires]
    near_lon = np.repeat(middle_lon, np.diff(first_vertex[::2]))
    x, y = placement.to_pixels(lonlat[:, 0], lonlat[:, 1], near_lon)
    shift = max(0, round(math.log2(_NODE_SPACING_M / pixel_size_m(placement))))
    framed = []
    for at, fire in enumerate(fires):
        start, rest, stop = first_vertex[2 * at : 2 * at + 3].tolist()
        points = np.array([x[start:stop], y[start:stop]])
        if not np.ptp(points, axis=1).max() <= MAX_FIRE_SIDE_PIXELS:
            raise InputError(
                f"Fire {fire.fire_id}: its perimeters pass the limit of {MAX_FIRE_SIDE_PIXELS:,} "
                "pixels across. Check their CRS, and that id_column does not join distant fires."
            )
        (col0, width), (row0, height) = map(_extent, points[:, : rest - start])
        points -= [[col0], [row0]]
        own_rings = slice(first_ring[2 * at], first_ring[2 * at + 2])
        x_px, y_px = _snapped(points)
        outlines = Outlines(
            x_px,
            y_px,
            ring_of_vertex[start:stop] - own_rings.start,
            shape_of_ring[own_rings] - first_shape[2 * at],
            np.array([number for number, step in enumerate(fire.steps) for _ in step.outlines]),
            np.array(fire.neighbour_ranges or [(0, 0)] * len(fire.steps)) + len(fire.outlines),
            range(len(shapes[at]) - len(fire.zones), len(shapes[at])),
        )
        framed.append(
            (Frame(placement, row0, col0, height, width, shift, middle_lon[at]), outlines)
        )
    return framed


def _extent(coordinates: Floats) -> tuple[int, int]:
    first = math.floor(coordinates.min() + _SNAP)
    return first, max(math.ceil(coordinates.max() - _SNAP) - first, 1)


def _snapped(coordinates: Floats) -> Floats:
    whole = np.rint(coordinates)
    return np.where(np.abs(coordinates - whole) <= _SNAP, whole, coordinates)
