"""Where a raster lies in longitude and latitude, near enough to tell which fires it may serve."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import pyproj
import shapely
from affine import Affine
from shapely import Geometry
from shapely.affinity import translate

from emberflux.core.types import Bounds, Floats

_POINTS_A_SIDE = 128
_MARGIN_DEGREES = 0.002  # more than a datum's shift, which is slow to look up and so left out
_EVERYWHERE = shapely.box(-540, -90, 540, 90)


class Rival(NamedTuple):
    """Another fire on the same ground, for which a raster may be named."""

    labels: tuple[str, ...]
    year: int


@dataclass(frozen=True, eq=False)
class Site:
    """What decides which rasters a fire takes. `labels` are its ids and name."""

    fire_id: str
    name: str
    labels: tuple[str, ...]
    year: int
    bounds: Bounds
    outlines: tuple[Geometry, ...]
    rivals: tuple[Rival, ...] = ()

    @cached_property
    def box(self) -> Geometry:
        return shapely.box(*self.bounds)

    @cached_property
    def hull(self) -> Geometry:
        return shapely.convex_hull(shapely.geometrycollections(self.outlines))

    def is_within(self, extent: Geometry) -> bool:
        return self._is_boxed_in(extent) or self.turned(extent).covers(self.hull)

    def touches(self, extent: Geometry) -> bool:
        return self._is_boxed_in(extent) or self.turned(extent).dwithin(self.hull, _MARGIN_DEGREES)

    def _is_boxed_in(self, extent: Geometry) -> bool:
        """Layers mostly share one extent. It is kept with its answer, so no other takes its id."""
        if id(extent) not in self._boxed_in:
            self._boxed_in[id(extent)] = extent, extent.covers(self.box)
        return self._boxed_in[id(extent)][1]

    @cached_property
    def _boxed_in(self) -> dict[int, tuple[Geometry, bool]]:
        return {}

    def may_touch(self, boxes: Floats) -> list[int]:
        """The positions of those rows of west, south, east and north that are near the fire."""
        west, south, east, north = self.bounds
        apart = np.abs(((boxes[:, 0] + boxes[:, 2] - west - east) / 2 + 180) % 360 - 180)
        near = apart <= (boxes[:, 2] - boxes[:, 0] + east - west) / 2 + _MARGIN_DEGREES
        near &= (boxes[:, 1] <= north + _MARGIN_DEGREES) & (boxes[:, 3] >= south - _MARGIN_DEGREES)
        return np.flatnonzero(near).tolist()

    def turned(self, extent: Geometry) -> Geometry:
        """The extent on the fire's turn of the globe."""
        west, _, east, _ = extent.bounds
        turns = round((self.bounds[0] + self.bounds[2] - west - east) / 720)
        return translate(extent, 360 * turns) if turns else extent


@lru_cache(maxsize=64)
def extent_of(crs: str, transform: Affine, width: int, height: int) -> Geometry:
    """A raster's outline, with continuous longitudes. One that takes in a pole is everywhere."""
    ring = shapely.get_coordinates(shapely.box(0, 0, 1, 1).segmentize(1 / _POINTS_A_SIDE))
    x, y = transform @ (ring[:, 0] * width, ring[:, 1] * height)
    lon, lat = _from_lonlat(crs).transform(x, y, direction="INVERSE")
    if not (np.isfinite(lon).all() and np.isfinite(lat).all()):
        return _EVERYWHERE
    lon = np.unwrap(lon, period=360)
    if abs(lon[0] - lon[-1]) > 180:
        return _EVERYWHERE
    extent = shapely.simplify(shapely.polygons(np.column_stack([lon, lat])), _MARGIN_DEGREES / 100)
    return extent if extent.is_valid else extent.envelope


def lonlat_to_pixels(
    crs: str, transform: Affine, lon: Floats, lat: Floats
) -> tuple[Floats, Floats]:
    """The columns and rows of points, which are not finite where the CRS cannot reach."""
    with np.errstate(invalid="ignore"):
        return ~transform @ _from_lonlat(crs).transform(lon, lat)


@lru_cache(maxsize=64)
def _from_lonlat(crs: str) -> pyproj.Transformer:
    target = pyproj.CRS(crs)
    return pyproj.Transformer.from_crs(target.geodetic_crs, target, always_xy=True)
