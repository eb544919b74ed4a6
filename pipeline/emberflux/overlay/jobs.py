"""The overlay's tasks: trace a batch of fires, reduce their tiles, combine the sums."""

import math
import threading
from collections import defaultdict
from collections.abc import Hashable, Iterator
from contextlib import nullcontext
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from emberflux.core.ledger import KEYS, SUMS
from emberflux.core.types import Floats
from emberflux.core.units import M_PER_DEGREE
from emberflux.inputs.rasters.windows import small_gdal_cache
from emberflux.overlay.footprint import Footprints, trace_fires
from emberflux.overlay.frame import Indices
from emberflux.overlay.labels import slot_of, was_burned, zone_of
from emberflux.overlay.placement import pixel_size_m
from emberflux.overlay.tiles import TILE_KEYS, Overlay, Tally, tally_tiles
from emberflux.progression.days import METHODS
from emberflux.progression.steps import Progression

# Work is reckoned in pixels of a fire's bounding box. A task takes about a quarter of a second.
_PIXELS_PER_TASK = 4_000_000
_PIXELS_PER_FIRE = 40_000
_MAX_PARTS = 64
# A job of this many is of fires so small that tracing them is mostly Python. Two threads at that
# spend longer in passing the GIL to and fro than one takes, so the others read tiles meanwhile.
_MANY_FIRES = 40
_tracing_small_fires = threading.Lock()
_METHOD_PLACES = np.argsort(METHODS).argsort()  # in the alphabet

Traced = list[tuple[Footprints, Overlay]]


@dataclass(frozen=True)
class Job:
    """Many small fires in one part, or one large fire whose tiles are shared among several."""

    fires: tuple[tuple[Progression, Overlay], ...]
    parts: int


@dataclass(frozen=True)
class Batch:
    """Some fires' ledger rows, and the ground inside their perimeters before any was read.

    `edition_m2` is the ground that each LANDFIRE edition mapped, by fire and year.
    """

    rows: pd.DataFrame
    perimeter_m2: dict[str, float]
    edition_m2: dict[tuple[str, int], float]


class Sums(NamedTuple):
    """One part's share of a Batch, as `ledger_keys` that may repeat, and their SUMS."""

    keys: Indices
    sums: Floats
    perimeter_m2: dict[str, float]
    edition_m2: dict[tuple[str, int], float]


def plan_jobs(fires: list[tuple[Progression, Overlay]]) -> list[list[Job]]:
    """Return the large fires' jobs, and then the small fires'.

    The two are run apart, since small fires hold the GIL for much of their time and would starve
    the others. Each goes from north to south, so that fires in the same strips go together.
    """
    large, small, batch, batch_work = [], [], [], 0.0
    for fire, overlay in sorted(fires, key=lambda pair: -pair[0].bounds[3]):
        west, south, east, north = fire.bounds
        box = (east - west) * (north - south) * math.cos(math.radians(south))
        work = box * (M_PER_DEGREE / pixel_size_m(overlay.placement)) ** 2 + _PIXELS_PER_FIRE
        if work > _PIXELS_PER_TASK / 8:
            large.append(
                Job(((fire, overlay),), min(math.ceil(work / _PIXELS_PER_TASK), _MAX_PARTS))
            )
            continue
        batch.append((fire, overlay))
        batch_work += work
        if batch_work >= _PIXELS_PER_TASK:
            small.append(Job(tuple(batch), 1))
            batch, batch_work = [], 0.0
    return [large, [*small, Job(tuple(batch), 1)] if batch else small]


def trace(job: Job) -> Traced:
    """Fires on the same rasters are traced, and later read, together."""
    alike: dict[Hashable, list[tuple[Progression, Overlay]]] = defaultdict(list)
    for fire, overlay in job.fires:
        alike[overlay.landscape, overlay.placement].append((fire, overlay))
    traced = []
    with _tracing_small_fires if len(job.fires) >= _MANY_FIRES else nullcontext():
        for members in alike.values():
            fires, own = [fire for fire, _ in members], members[0][1]
            traced.append((trace_fires(fires, own.placement, own.dating), own))
    return traced


def reduce_tiles(traced: Traced, part: int, parts: int) -> Sums:
    """Return a row for each distinct key of each tile in one part of a job."""
    keys, sums = [np.empty((0, len(KEYS)), np.int32)], [np.empty((0, len(SUMS)))]
    perimeter_m2: dict[str, float] = {}
    edition_m2: dict[tuple[str, int], float] = defaultdict(float)
    with small_gdal_cache:  # held throughout, which saves setting it for every read
        for footprints, overlay in traced:
            for tally in tally_tiles(footprints, overlay, part, parts):
                keys.append(ledger_keys(footprints, tally.keys, len(perimeter_m2)))
                sums.append(tally.sums)
                for key, area_m2 in _by_edition(footprints, overlay, tally):
                    edition_m2[key] += area_m2
            perimeter_m2 |= {fire.fire_id: fire.area_m2 for fire in footprints.fires}
    return Sums(np.concatenate(keys), np.concatenate(sums), perimeter_m2, edition_m2)


def _by_edition(
    footprints: Footprints, overlay: Overlay, tally: Tally
) -> Iterator[tuple[tuple[str, int], float]]:
    """Yield the ground that each tile of canopy cover mapped, by fire and the tile's year."""
    fire, *_, missing, tile = tally.keys.T
    for index, layer in enumerate(overlay.landscape.cc):
        if layer.edition_year:
            mapped = (tile == index) & (missing & 1 == 0)
            areas_m2 = np.bincount(fire[mapped], tally.sums[mapped, SUMS.index("area_m2")])
            for at in np.flatnonzero(areas_m2):
                yield (footprints.fires[at].fire_id, layer.edition_year), float(areas_m2[at])


def combine(*parts: Sums) -> Batch:
    """Add up the rows that several tiles have in common, and put each fire's in order of KEYS."""
    keys = np.concatenate([part.keys for part in parts])
    order = np.lexsort(keys.T[::-1])
    keys, sums = keys[order], np.concatenate([part.sums for part in parts])[order]
    starts = np.flatnonzero(np.diff(keys, axis=0, prepend=-1).any(axis=1))
    edition_m2 = {
        key: sum(part.edition_m2.get(key, 0) for part in parts)
        for one in parts
        for key in one.edition_m2
    }
    fires = parts[0].perimeter_m2
    rows = ledger_rows(list(fires), keys[starts], np.add.reduceat(sums, starts))
    return Batch(rows, fires, edition_m2)


def ledger_keys(footprints: Footprints, tile_keys: Indices, first_fire: int = 0) -> Indices:
    """Return the ledger's KEYS as numbers. Fires count from `first_fire`, and days from 1970."""
    fires, columns = footprints.fires, dict(zip(TILE_KEYS, tile_keys.T, strict=True))
    fire, label = columns["fire"], columns["label"]
    slot = np.cumsum([0, *(len(each.day_of_slot) for each in fires)])[fire] + slot_of(label)
    columns |= {
        "fire_id": fire + first_fire,
        "date": np.concatenate([each.day_of_slot for each in fires])[slot],
        "dating": _METHOD_PLACES[np.concatenate([each.method_of_slot for each in fires])[slot]],
        "already_burned": was_burned(label),
        "zone": zone_of(label),
    }
    return np.array([columns[name] for name in KEYS], np.int32).T


def ledger_rows(fire_ids: list[str], keys: Indices, sums: Floats) -> pd.DataFrame:
    """Spell out `ledger_keys` and their sums as the ledger's columns."""
    columns = dict(zip((*KEYS, *SUMS), (*keys.T, *sums.T), strict=True))
    columns["fire_id"] = pd.Index(fire_ids, dtype=str).take(columns["fire_id"])
    columns["date"] = columns["date"].astype("datetime64[D]").astype("datetime64[ms]")
    columns["dating"] = pd.Index(sorted(METHODS), dtype=str).take(columns["dating"])
    columns["already_burned"] = columns["already_burned"].astype(bool)
    return pd.DataFrame(columns)


def empty_ledger() -> pd.DataFrame:
    return ledger_rows([], np.empty((0, len(KEYS)), np.int32), np.empty((0, len(SUMS))))
