"""Where a raster's pixels lie on the Earth."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from affine import Affine
from pyproj import CRS, Geod, Transformer

from emberflux.core.longitudes import wrapped
from emberflux.core.types import Bounds, Floats
from emberflux.core.units import M_PER_DEGREE
from emberflux.grids.geodesy import patch_area_m2

_WGS84 = Geod(ellps="WGS84")


@dataclass(frozen=True)
class Placement:
    """A pixel grid. Pixel coordinates are (col, row), with (0, 0) at the first pixel's corner."""

    crs: str
    transform: Affine
    width: int
    height: int

    def __hash__(self) -> int:
        """Quicker than with the transform, whose own hash is worked out in Python."""
        return hash((self.crs, self.transform.c, self.transform.f, self.width))

    def to_pixels(
        self, lon: Floats, lat: Floats, near_lon: Floats | float
    ) -> tuple[Floats, Floats]:
        """Return the pixel coordinates of points, all on the turn of the globe of `near_lon`."""
        x, y = _from_lonlat(self.crs).transform(lon, lat)
        if self.in_degrees:
            middle = (self.transform @ (self.width / 2, self.height / 2))[0]
            x = around(x, around(near_lon, middle))
        return apply(~self.transform, x, y)

    def to_lonlat(self, col: Floats, row: Floats) -> tuple[Floats, Floats]:
        x, y = apply(self.transform, col, row)
        return _from_lonlat(self.crs).transform(x, y, direction="INVERSE")

    def pixel_area_m2(self, col: Floats, row: Floats) -> Floats:
        """Return the ground area, on the WGS84 ellipsoid, of pixels centred on the points."""

        def to_lonlat(cols: Floats, rows: Floats) -> tuple[Floats, Floats]:
            return _unproject(self.crs).transform(*apply(self.transform, cols, rows))

        return patch_area_m2(col, row, to_lonlat, _WGS84.a, _WGS84.es)

    def subdivided(self, parts: int) -> "Placement":
        transform = self.transform @ Affine.scale(1 / parts)
        return Placement(self.crs, transform, self.width * parts, self.height * parts)

    @property
    def in_degrees(self) -> bool:
        return _is_geographic(self.crs)

    @property
    def circles_globe(self) -> bool:
        return self.in_degrees and abs(abs(self.transform.a) * self.width - 360) < 1e-6


# Pixels of about 100 m, for a fire that no raster reaches.
_OFF_DEGREES = 100 / M_PER_DEGREE
OFF_RASTER = Placement(
    "EPSG:4326",
    Affine(_OFF_DEGREES, 0, -180, 0, -_OFF_DEGREES, 90),
    round(360 / _OFF_DEGREES),
    round(180 / _OFF_DEGREES),
)


def apply(transform: Affine, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    a, b, c, d, e, f = transform[:6]
    with np.errstate(invalid="ignore"):  # points that a projection cannot reach are infinite
        return a * x + b * y + c, d * x + e * y + f


def around(lon: Floats | float, middle: Floats | float) -> Floats:
    """Return each longitude on the turn of the globe that is nearest `middle`."""
    return np.asarray(lon - 360 * np.round((lon - middle) / 360))


@lru_cache(maxsize=64)
def _is_geographic(crs: str) -> bool:
    return CRS(crs).is_geographic


@lru_cache(maxsize=64)
def pixel_size_m(placement: Placement) -> float:
    """Return the side of a square with the ground area of the middle pixel."""
    middle = np.array([placement.width / 2]), np.array([placement.height / 2])
    return float(np.sqrt(placement.pixel_area_m2(*middle)[0]))


@lru_cache(maxsize=64)
def lonlat_bounds(placement: Placement) -> Bounds:
    """Return west, south, east and north. East passes 180 across the antimeridian."""
    corners = np.array([[0, 0, 1, 1], [0, 1, 0, 1]]) * [[placement.width], [placement.height]]
    x, y = apply(placement.transform, *corners)
    west, south, east, north = _from_lonlat(placement.crs).transform_bounds(
        x.min(), y.min(), x.max(), y.max(), densify_pts=200, direction="INVERSE"
    )
    return west, south, east + 360 * (east < west), north


def overlaps(first: Bounds, second: Bounds) -> bool:
    """Say whether two boxes of longitude and latitude meet, on any turn of the globe."""
    apart = abs(wrapped((first[0] + first[2] - second[0] - second[2]) / 2))
    reach = (first[2] - first[0] + second[2] - second[0]) / 2
    return apart <= reach and first[1] <= second[3] and second[1] <= first[3]


@lru_cache(maxsize=64)
def _from_lonlat(crs: str) -> Transformer:
    return Transformer.from_crs(4326, crs, always_xy=True)


@lru_cache(maxsize=64)
def _unproject(crs: str) -> Transformer:
    """Undo the projection alone. A datum shift can jump at a border, which would spoil an area."""
    return Transformer.from_crs(crs, CRS(crs).geodetic_crs, always_xy=True)
