"""Each fire's own overlay, from what the run has in common and the rasters that the fire takes."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from emberflux.config.dating import DatingConfig
from emberflux.core.errors import Notices
from emberflux.core.types import Bounds
from emberflux.core.units import MODEL_EARTH_RADIUS_M
from emberflux.grids.grid import Grid
from emberflux.inputs.rasters.extents import Site
from emberflux.inputs.rasters.landscape import Calibrator, Landscape
from emberflux.inputs.rasters.layer import Layer
from emberflux.inputs.rasters.seams import warn_of_disagreement
from emberflux.overlay.placement import OFF_RASTER, Placement, lonlat_bounds, overlaps, pixel_size_m
from emberflux.overlay.sampling import placement_of
from emberflux.overlay.tiles import Overlay

_MAX_SUBDIVISION = 10
_PIXELS_ACROSS_CELL = 3
_SAME_SIZE = 0.995  # pixels whose sides are in this ratio differ only by rounding or projection


@dataclass(frozen=True)
class Overlays:
    """`sites` and `landscapes` are by fire id. The landscapes' units are not yet settled."""

    sites: dict[str, Site]
    landscapes: dict[str, Landscape]
    known_codes: tuple[NDArray[np.int64], ...]
    grid: Grid
    dating: DatingConfig
    tile_size: int
    _calibrator: Calibrator = field(default_factory=Calibrator)

    def of(self, fire_id: str, notices: Notices) -> Overlay:
        """Return one fire's overlay. This samples any raster that no fire has yet needed."""
        site = self.sites[fire_id]
        landscape = self._calibrator.calibrated(self.landscapes[fire_id], site.bounds, notices)
        warn_of_disagreement(landscape, site, notices)
        placement = _working_placement(landscape, site.bounds, self.grid)
        if not overlaps(site.bounds, lonlat_bounds(placement)):  # its CRS may fail so far away
            placement = OFF_RASTER
        return Overlay(
            landscape, self.known_codes, self.grid, placement, self.dating, self.tile_size
        )


def finest(layers: Iterable[Layer]) -> Placement | None:
    """Return the grid with the smallest pixels on the ground, and the first on a tie."""
    best = None
    for placement in dict.fromkeys(map(placement_of, layers)):
        if best is None or pixel_size_m(placement) < _SAME_SIZE * pixel_size_m(best):
            best = placement
    return best


def _working_placement(landscape: Landscape, bounds: Bounds, grid: Grid) -> Placement:
    """Return the canopy's pixels, subdivided if a class layer or the output grid is finer."""
    canopy = finest(
        layer
        for tiles in landscape.canopy
        for layer in tiles
        if len(tiles) == 1 or overlaps(bounds, lonlat_bounds(placement_of(layer)))
    )
    if canopy is None:
        return OFF_RASTER
    classes = [layer for tiles in (*landscape.vegetation, landscape.severity) for layer in tiles]
    sizes_m = [pixel_size_m(placement_of(layer)) for layer in classes]
    finest_m = min([_cell_size_m(grid) / _PIXELS_ACROSS_CELL, *sizes_m])
    parts = min(round(pixel_size_m(canopy) / finest_m), _MAX_SUBDIVISION)
    return canopy.subdivided(parts) if parts > 1 else canopy


def _cell_size_m(grid: Grid) -> float:
    unit = grid.crs.axis_info[0].unit_conversion_factor  # to metres, or to radians
    return min(grid.dx, grid.dy) * unit * (MODEL_EARTH_RADIUS_M if grid.crs.is_geographic else 1)
