"""What a fire's ledger rows depend on, as one digest. Equal digests mean equal rows.

The rasters' units follow from their files, the config and the fire's own place, so the digest
covers them without reading a pixel.
"""

import hashlib
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from datetime import date, timedelta
from functools import cache
from typing import Any

import numpy as np
import shapely

from emberflux.core.version import __version__
from emberflux.overlay.cells import anchor, longitude_on
from emberflux.overlay.overlays import Overlays
from emberflux.progression.steps import Progression

_PLAIN = (str, int, float, date, timedelta, np.generic, type(None))


def fire_keys(fires: list[Progression], overlays: Overlays) -> dict[str, str]:
    """Return each fire's digest, which covers every field that a Progression has or gains."""
    grid = overlays.grid
    cells = grid.crs.to_wkt(), grid.dx, grid.dy, anchor(grid)
    shared = hashlib.sha256(repr((__version__, cells, overlays.dating)).encode())
    legends = [hashlib.sha256(codes.tobytes()).hexdigest() for codes in overlays.known_codes]
    in_degrees = grid.crs.is_geographic
    keys = {}
    for fire in fires:
        digest = shared.copy()
        turn = (
            round(longitude_on(grid, fire.bounds[0]).item() - fire.bounds[0]) if in_degrees else 0
        )
        layers = [
            (layer.fingerprint, layer.choice, layer.scheme and legends[layer.choice])
            for layer in overlays.landscapes[fire.fire_id].layers()
        ]
        geometries: list[shapely.Geometry] = []
        described = _describe(fire, geometries, digest.update)
        name = overlays.sites[fire.fire_id].name  # which the stored warnings have in them
        digest.update(repr((turn, name, layers, described)).encode())
        # With the vertices, their counts and the areas settle which ring each vertex is in.
        digest.update(shapely.get_coordinates(geometries))
        digest.update(shapely.get_num_coordinates(geometries).tobytes())
        digest.update(shapely.area(geometries).tobytes())
        keys[fire.fire_id] = digest.hexdigest()
    return keys


def _describe(value: Any, geometries: list[shapely.Geometry], feed: Callable[[bytes], None]) -> Any:
    """Return a container as one whose repr is complete. Arrays and geometries are set aside."""
    if isinstance(value, shapely.Geometry):
        geometries.append(value)
        return "geometry"
    if isinstance(value, np.ndarray) and value.dtype != object:
        feed(value.tobytes())
        return value.dtype.str, value.shape
    if not isinstance(value, tuple | list | np.ndarray):
        kind: type = type(value)
        value = [getattr(value, name) for name in _field_names(kind)]
    return [
        item if isinstance(item, _PLAIN) else _describe(item, geometries, feed) for item in value
    ]


@cache
def _field_names(kind: Any) -> list[str]:
    if not is_dataclass(kind):
        raise TypeError(f"a {kind.__name__} cannot be part of a ledger's key")
    return [field.name for field in fields(kind)]
