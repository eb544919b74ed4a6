"""Which of a fire-day's cells burn as one front."""

import numpy as np
import pandas as pd

from emberflux.consumption.surface import groups
from emberflux.core.types import Floats
from emberflux.core.units import MODEL_EARTH_RADIUS_M
from emberflux.plumes.fire_days import Labels


def fronts_of(rows: pd.DataFrame, gap_m: float) -> Labels:
    """Number the front of each row of some whole fire-days. A fire-day's cell is one patch."""
    if rows.empty:
        return np.empty(0, np.intp)
    day = groups([rows["fire_id"], rows["date"]])[0]
    patch, example = groups([day, rows["row"], rows["col"]])
    places = rows[["lon", "lat", "burned_m2"]].assign(day=day)
    return _fronts(places, patch, day[example], gap_m)[patch]


def _fronts(rows: pd.DataFrame, patch: Labels, day_of_patch: Labels, gap_m: float) -> Labels:
    """Label each patch with its front, given each row's patch.

    The centroids of a patch's rows show how far it stretches. Around each lies a disc of the
    patch's burned area, and patches whose discs come within the gap of each other join up.
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    pool, centres_m = _pools(rows, gap_m / 2)
    area_m2, patch_m2 = (np.bincount(label, rows["burned_m2"]) for label in (pool, patch))
    np.maximum.at(area_m2, pool, patch_m2[patch])
    # The graph's nodes are the patches, and after them the pools.
    patches, nodes = len(patch_m2), len(patch_m2) + len(area_m2)
    ends, front = np.array([patch, pool + patches]), np.arange(patches)
    # Most days are one front by the centres alone, which spares a search among their wide discs.
    for radii_m in (np.zeros(len(area_m2)), np.sqrt(area_m2 / np.pi)):
        divided = pd.Series(front).groupby(day_of_patch).transform("nunique").to_numpy() > 1
        apart = np.flatnonzero(np.bincount(pool, divided[patch]))
        near = apart[_near_pairs(centres_m[apart], radii_m[apart], gap_m)]
        ends = np.hstack([ends, near + patches])
        graph = coo_array((np.ones(ends.shape[1]), tuple(ends)), (nodes, nodes))
        front = connected_components(graph, directed=False)[1][:patches]
    return pd.factorize(front)[0]


def _pools(rows: pd.DataFrame, size_m: float) -> tuple[Labels, Floats]:
    """Pool a fire-day's rows in cubes, to bound the work. Return their pools, and the centres."""
    lon, lat = np.radians(rows[["lon", "lat"]].to_numpy(float).T)
    direction = np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)
    pool = rows["day"].to_numpy()
    # The fourth axis sets fire-days further apart than any two places on Earth.
    places_m = MODEL_EARTH_RADIUS_M * np.array([*direction, 10.0 * pool])
    for step in np.floor(places_m[:3] / size_m).astype(np.intp):
        pool = pd.factorize(pool * (np.ptp(step) + 1) + step)[0]
    sums_m = np.column_stack([np.bincount(pool, axis) for axis in places_m])
    return pool, sums_m / np.bincount(pool)[:, None]


def _near_pairs(centres_m: Floats, radii_m: Floats, gap_m: float) -> Labels:
    """Return (2, pairs) of the discs that are no further apart than the gap."""
    from scipy.spatial import KDTree

    reach_m = 2 * radii_m.max(initial=0) + gap_m
    tree = KDTree(centres_m, balanced_tree=False, compact_nodes=False)
    pairs = tree.query_pairs(reach_m, output_type="ndarray").T
    if not radii_m.any():
        return pairs
    apart_m = np.linalg.norm(centres_m[pairs[0]] - centres_m[pairs[1]], axis=1)
    return pairs[:, apart_m <= radii_m[pairs].sum(axis=0) + gap_m]
