"""What rasters may be named for: each fire, and the others that burned its ground."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from itertools import chain
from zoneinfo import ZoneInfo

import numpy as np
import shapely
from numpy.typing import NDArray

from emberflux.core.fires import Fire
from emberflux.inputs.rasters.extents import Rival
from emberflux.inputs.rasters.layer_names import as_label


def labels_of(fire: Fire) -> tuple[str, ...]:
    return tuple(dict.fromkeys(map(as_label, (fire.id, *fire.ids, fire.name))))


def local_year(moment: datetime, fire: Fire) -> int:
    return moment.astimezone(ZoneInfo(fire.timezone)).year


def rivals_of(fires: Sequence[Fire], bystanders: Sequence[Fire]) -> dict[str, list[Rival]]:
    """By fire id, the other mapped fires whose bounds meet its own, whether selected or not."""
    every = [*fires, *bystanders]
    boxes = _boxes(every)
    rivals = defaultdict(list)
    for one, other in zip(*shapely.STRtree(boxes).query(boxes[: len(fires)]).tolist(), strict=True):
        if one != other and every[other].perimeters:
            rivals[every[one].id].append(_as_rival(every[other]))
    return rivals


def _as_rival(fire: Fire) -> Rival:
    return Rival(labels_of(fire), local_year(fire.start or min(fire.seen_at), fire))


def _boxes(fires: Sequence[Fire]) -> NDArray[np.object_]:
    shapes = [
        [one.geometry for one in fire.perimeters] or [shapely.Point(fire.lon, fire.lat)]
        for fire in fires
    ]
    bounds, starts = shapely.bounds(list(chain(*shapes))), np.cumsum([0, *map(len, shapes[:-1])])
    low, high = np.fmin.reduceat(bounds[:, :2], starts), np.fmax.reduceat(bounds[:, 2:], starts)
    return shapely.box(*low.T, *high.T)
