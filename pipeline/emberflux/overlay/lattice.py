"""Whatever varies smoothly over a frame, worked out at nodes and interpolated between them.

That is ground area, longitude and latitude, and the position in another raster or grid. The nodes
of many frames are held end to end, so that small fires share each call to PROJ.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from emberflux.core.compiled import compiled, inlined
from emberflux.core.types import Floats
from emberflux.overlay.frame import Frame, Indices
from emberflux.overlay.placement import Placement, apply, around

# A centre that lies on another grid's edge goes to the same side however it was rounded.
_NUDGE = 1e-6
_FAR_OFF = 1e9

# Where a frame's nodes start, how many are in each of their rows, and the frame's `shift`.
Layout = tuple[int, int, int]


@dataclass(frozen=True)
class Lattice:
    """The nodes of frames that share a placement: every 2**`shift`-th pixel centre of each."""

    frames: tuple[Frame, ...]
    _in_rasters: dict[Placement, Floats] = field(default_factory=dict)

    @property
    def placement(self) -> Placement:
        return self.frames[0].placement

    @cached_property
    def _shapes(self) -> NDArray[np.int64]:
        """Each frame's count of nodes down and across."""
        return np.array([(f.height >> f.shift, f.width >> f.shift) for f in self.frames]) + 2

    @cached_property
    def layouts(self) -> NDArray[np.int64]:
        """A Layout for each frame."""
        sizes, shifts = self._shapes.prod(axis=1), [frame.shift for frame in self.frames]
        return np.column_stack([sizes.cumsum() - sizes, self._shapes[:, 1], shifts])

    @cached_property
    def _frame_of_node(self) -> NDArray[np.int64]:
        return np.arange(len(self.frames)).repeat(self._shapes.prod(axis=1))

    @cached_property
    def middle_lon(self) -> Floats:
        return np.array([frame.middle_lon for frame in self.frames])[self._frame_of_node]

    @cached_property
    def nodes(self) -> tuple[Floats, Floats]:
        """The nodes' column and row in the placement."""
        first, across, shift = self.layouts[self._frame_of_node].T
        row, col = np.divmod(np.arange(len(first)) - first, across)
        col0, row0 = np.array([(f.col0, f.row0) for f in self.frames])[self._frame_of_node].T
        return (col << shift) + 0.5 + col0, (row << shift) + 0.5 + row0

    @cached_property
    def lonlat(self) -> tuple[Floats, Floats]:
        lon, lat = self.placement.to_lonlat(*self.nodes)
        return around(lon, self.middle_lon), lat

    @cached_property
    def pixel_area_m2(self) -> Floats:
        return self.placement.pixel_area_m2(*self.nodes)

    @cached_property
    def aspects(self) -> Floats:
        """For each frame, a pixel's height on the ground over its width."""
        (lon, lat), (first, across, _) = self.lonlat, self.layouts.T
        squeeze = np.cos(np.radians(lat[first]))
        height, width = (
            np.hypot((lon[other] - lon[first]) * squeeze, lat[other] - lat[first])
            for other in (first + across, first + 1)
        )
        return height / width

    def in_raster(self, raster: Placement) -> Floats:
        """Return the nodes' column and row in a raster, as `in_cells` gives them."""
        if raster not in self._in_rasters:
            if raster == self.placement:
                nodes = self.nodes
            elif raster.crs == self.placement.crs and not raster.in_degrees:
                nodes = apply(~raster.transform @ self.placement.transform, *self.nodes)
            else:
                nodes = raster.to_pixels(*self.lonlat, self.middle_lon)
            self._in_rasters[raster] = in_cells(*nodes)
        return self._in_rasters[raster]

    def pixel_areas_m2(self, frame: int, row: Indices, col: Indices) -> Floats:
        """Return the ground area of some pixels of one of the frames."""
        values = np.empty(len(row))
        _interpolate(self.pixel_area_m2, tuple(self.layouts[frame].tolist()), row, col, values)
        return values


def in_cells(x: Floats, y: Floats) -> Floats:
    """Return the nodes' places in another grid, ready to be interpolated and rounded down.

    Nodes that a projection could not reach go far outside any grid.
    """
    return np.fmax(np.fmin(np.array([x, y]) + _NUDGE, _FAR_OFF), -_FAR_OFF)


@inlined
def along_row(values: Floats, layout: Layout, row: int, col: int) -> tuple[float, float]:
    """Return the value in a pixel's row at the node to its left, and the rise for each pixel."""
    first, across, shift = layout
    step, node = 1 / (1 << shift), first + (row >> shift) * across + (col >> shift)
    down = (row & (1 << shift) - 1) * step
    left = values[np.uint64(node)] * (1 - down) + values[np.uint64(node + across)] * down
    right = values[np.uint64(node + 1)] * (1 - down) + values[np.uint64(node + across + 1)] * down
    return left, (right - left) * step


@compiled
def _interpolate(
    nodes: Floats, layout: tuple[int, ...], rows: Indices, cols: Indices, values: Floats
) -> None:
    for index in range(len(rows)):
        left, rise = along_row(nodes, layout, rows[index] + 0, cols[index] + 0)  # type: ignore[arg-type]
        values[index] = left + rise * (cols[index] & (1 << layout[2]) - 1)
