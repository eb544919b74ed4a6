"""Which satellite detections bear on each fire."""

import math
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import shapely
from numpy.typing import NDArray

from emberflux.config.dating import DatingConfig
from emberflux.core.detections import Detections
from emberflux.core.errors import Notices
from emberflux.core.longitudes import wrapped
from emberflux.core.types import Bounds
from emberflux.core.units import M_PER_DEGREE, S_PER_DAY
from emberflux.progression.steps import Progression, Step

_CELLS_PER_DEGREE = 20
_CELLS_AROUND = 360 * _CELLS_PER_DEGREE
# Even if none of the fire was seen, its size is taken as this share of the footprints in its area.
_LEAST_SEEN = 0.1
# A silence this long is worth a warning, if this many detections follow it within a day.
_SILENCE_S, _MANY = 2 * S_PER_DAY, 50


def attach_detections(
    fires: list[Progression], detections: Detections, config: DatingConfig, notices: Notices
) -> list[Progression]:
    """Give each fire the detections near it in place and time, less the strays."""
    index, used = _Index(detections), np.zeros(len(detections), bool)
    attached, gap = [], timedelta(hours=config.detection_gap_hours)
    for fire in fires:
        west, south, east, north = box = _widened(fire.bounds, config.detection_reach_m)
        found = index.around(box)
        near = detections.take(found)
        near = replace(near, lon=(west + east) / 2 + wrapped(near.lon - (west + east) / 2))
        keep = (west <= near.lon) & (near.lon <= east) & (south <= near.lat) & (near.lat <= north)
        timely = np.zeros(len(near), bool)
        for step in fire.steps:
            if step.earliest < step.latest:
                timely[_during(near, step.earliest, step.latest + gap)] = True
        used[found[keep & timely]] = True
        near, timely = near.take(keep), timely[keep]
        near = near.take(timely & ~_strays(fire, near, config, notices))
        attached.append(replace(fire, detections=near) if near else fire)
        _warn_of_missing_days(fire, near, notices)
    _warn_of_unused(used, any(not fire.covers_ground for fire in fires), notices)
    return attached


def _warn_of_missing_days(fire: Progression, near: Detections, notices: Notices) -> None:
    """Name a silence that no outline interrupts, and after which much ground is hot at once."""
    if len(near) <= _MANY:
        return
    seconds = near.seconds
    # A silence before the first detection is one only if the files begin with it.
    late = seconds[0] - near.files_s[0] < S_PER_DAY
    before = np.r_[fire.steps[0].start.timestamp() if late else np.inf, seconds][:-1]
    at_once = seconds.searchsorted(seconds + S_PER_DAY) - np.arange(len(seconds))
    for at in np.flatnonzero((seconds - before > _SILENCE_S) & (at_once > _MANY)):
        if not any(before[at] < step.latest.timestamp() < seconds[at] for step in fire.steps):
            days, day = (seconds[at] - before[at]) / S_PER_DAY, near.time[at].astype("M8[D]")
            notices.warn(
                "detections_missing",
                f"{fire.fire_id} has no detection in the {days:.0f} days before {day}, and older "
                "ground that was still hot then is taken for new. If the files lack those days, "
                "add them.",
                fire.fire_id,
            )
            return


def _warn_of_unused(used: NDArray[np.bool_], any_unmapped: bool, notices: Notices) -> None:
    why = "Beside perimeters or reports, detections add no fire: give them alone to draw theirs."
    if any_unmapped:
        why += " They do not date a reported area that has no perimeter."
    if not used.any():
        message = "No satellite detection is near any perimeter in place and time, so none is used."
        notices.warn("detections_unused", f"{message} {why}")
    elif not used.all():
        message = (
            f"{np.count_nonzero(~used):,} of the {len(used):,} satellite detections are near no "
            "selected perimeter in place and time, and are not used."
        )
        notices.warn("detections_elsewhere", f"{message} {why}")


def _during(detections: Detections, start: datetime, end: datetime) -> slice:
    """Return where the detections from `start` until `end` lie."""
    return slice(*detections.seconds.searchsorted([start.timestamp(), end.timestamp()]).tolist())


class _Index:
    """Detections sorted into small cells of longitude and latitude."""

    def __init__(self, detections: Detections) -> None:
        row, col = np.floor(np.array([detections.lat, detections.lon]) * _CELLS_PER_DEGREE)
        cell = (row * _CELLS_AROUND + col % _CELLS_AROUND).astype(np.int64)
        self._order = np.argsort(cell)
        self._cell = cell[self._order]

    def around(self, box: Bounds) -> NDArray[np.int64]:
        """Return the positions of the detections in the cells that a box touches, in order."""
        west, south, east, north = (math.floor(edge * _CELLS_PER_DEGREE) for edge in box)
        cols = np.arange(west, min(east + 1, west + _CELLS_AROUND)) % _CELLS_AROUND
        cells = (np.arange(south, north + 1)[:, None] * _CELLS_AROUND + cols).ravel()
        starts = self._cell.searchsorted(cells)
        counts = self._cell.searchsorted(cells, "right") - starts
        places = np.repeat(starts - counts.cumsum() + counts, counts) + np.arange(counts.sum())
        return np.sort(self._order[places])


def _widened(bounds: Bounds, reach_m: float) -> Bounds:
    west, south, east, north = bounds
    up = reach_m / M_PER_DEGREE
    across = up / math.cos(math.radians(max(-south, north)))
    return west - across, south - up, east + across, north + up


def _strays(
    fire: Progression, near: Detections, config: DatingConfig, notices: Notices
) -> NDArray[np.bool_]:
    """Mark what would set an unknown start or end far too early or late."""
    stray = np.zeros(len(near), bool)
    quiet_s = min((days for days, _ in config.stray_rules), default=math.inf) * S_PER_DAY
    for step in fire.steps:
        if (step.earliest, step.latest) == (step.start, step.end):
            continue
        window = _during(near, step.earliest, step.latest)
        seconds = near.seconds[window]
        known = step.end if step.earliest < step.start else step.start
        if np.abs(seconds - known.timestamp()).max(initial=0) > quiet_s:
            first, last = _burning_period(step, near, config)
            stray[window] |= (seconds < first) | (seconds > last)
    if stray.any():
        begin, end = near.time[stray][[0, -1]].astype("datetime64[D]")
        notices.warn(
            "stray_detections",
            f"{fire.fire_id}: left out {np.count_nonzero(stray):,} detections from {begin} to "
            f"{end}, as too few, and too long before or after the others, to be this fire. If "
            "they are, give its start and end.",
            fire.fire_id,
        )
    return stray


def _burning_period(step: Step, near: Detections, config: DatingConfig) -> tuple[float, float]:
    """Return the seconds between which a step's detections are its own.

    Only a footprint's first detection counts, so a spot that is hot every night hides no quiet.
    """
    # Ground that is hot just after the step still shows when the fire was there.
    near = near.take(_during(near, step.earliest, step.latest + timedelta(days=2)))
    squeeze = math.cos(math.radians(near.lat[0]))
    reach = config.detection_reach_m / M_PER_DEGREE / squeeze
    tree = shapely.STRtree(shapely.points(near.lon, near.lat))
    near = near.take(np.unique(tree.query(step.outlines, "dwithin", reach)[1]))
    if not near:
        return -math.inf, math.inf
    firsts = np.unique(near.squares(config.detection_footprint_m), return_index=True)[1]
    seconds = np.sort(near.seconds[firsts])
    area_m2 = shapely.area(step.outlines).max() * M_PER_DEGREE**2 * squeeze
    total = max(len(seconds), _LEAST_SEEN * area_m2 / config.detection_footprint_m**2)
    first, last = -math.inf, math.inf
    if step.earliest < step.start:
        first = _after_strays(seconds, step.start.timestamp(), total, config)
    if step.end < step.latest:
        last = -_after_strays(-seconds[::-1], -step.end.timestamp(), total, config)
    return first, last


def _after_strays(
    seconds: NDArray[np.int64], assumed: float, total: float, config: DatingConfig
) -> float:
    """Return a time just before the first of `seconds` that follow the last run of strays.

    Strays are cut off by days without new ground. The longer the quiet, the more of `total` may go.
    """
    days, shares = np.array(config.stray_rules).T
    following = np.append(seconds[1:], assumed)
    quiet_days = (following - seconds)[:, None] / S_PER_DAY
    count = np.arange(1, len(seconds) + 1)
    cut_off = ((quiet_days > days) & (count[:, None] < shares * total)).any(axis=1)
    cut_off &= count <= config.most_strays
    return following[cut_off][-1] - S_PER_DAY / 4 if cut_off.any() else -math.inf
