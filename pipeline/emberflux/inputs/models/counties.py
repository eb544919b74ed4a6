"""The user's county layer, which gives a point its five-digit FIPS code."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from emberflux.core.errors import InputError, Notices, suggest
from emberflux.core.units import M_PER_DEGREE
from emberflux.inputs.files.table_cells import header_key
from emberflux.inputs.regions import read_areas

# County outlines are generalised, so a fire on the coast can lie a little outside them all.
REACH_M = 5000

_LAYER_NAME = r"count(y|ies)$|county_"
_WHOLE_CODES = ("geoid", "geoid20", "geoid10", "fips", "stcofips", "countyfips", "regioncd", "id")
_STATE_AND_COUNTY = (
    ("statefp", "countyfp"),
    ("statefp20", "countyfp20"),
    ("statefp10", "countyfp10"),
    ("statefips", "cntyfips"),
    ("state", "county"),
)


@dataclass(frozen=True)
class Counties:
    """Outlines in longitude and latitude, in order of their codes."""

    codes: NDArray[np.object_]
    outlines: shapely.STRtree

    def at(self, lon: NDArray[np.float64], lat: NDArray[np.float64]) -> NDArray[np.object_]:
        """Return the code of each point's county, or of the nearest within reach, or else ""."""
        lowest = np.full(len(lon), len(self.codes))
        west, _, east, _ = shapely.total_bounds(self.outlines.geometries)
        reach = REACH_M / M_PER_DEGREE
        for turn in (-360, 0, 360):  # an outline that crosses the antimeridian passes 180
            near = np.flatnonzero((lon + turn >= west - reach) & (lon + turn <= east + reach))
            points = shapely.points(lon[near] + turn, lat[near])
            point, county = self.outlines.query_nearest(points, max_distance=reach)
            np.minimum.at(lowest, near[point], county)
        return np.append(self.codes, "")[lowest]


def read_counties(location: str, column: str | None) -> Counties:
    """Read polygons from any vector file. `column` names the code, if it is not a usual one."""
    codes, outlines = [], []
    for label, attributes, shapes in read_areas(location, Notices(), prefer=_LAYER_NAME):
        codes += _codes(attributes, column, label).tolist()
        outlines += shapes.tolist()
    order = np.argsort(codes)
    return Counties(np.array(codes, object)[order], shapely.STRtree(np.array(outlines)[order]))


def _codes(attributes: pd.DataFrame, column: str | None, path: str) -> pd.Series:
    """Take the first column, or pair of columns, in which every value is a county's code."""
    names = {header_key(name): name for name in attributes.columns}
    listed = ", ".join(names.values()) or "none"
    if column and header_key(column) not in names:
        raise InputError(
            f"{path}: has no column '{column}'.{suggest(column, names.values())} "
            f"Its columns are: {listed}."
        )
    usual = [*_STATE_AND_COUNTY, *((key,) for key in _WHOLE_CODES)]
    cause = "no column holds county codes"
    for keys in [(header_key(column),)] if column else usual:
        if not all(key in names for key in keys):
            continue
        parts = [attributes[names[key]].str.strip() for key in keys]
        codes = (parts[0] + parts[1].str.zfill(3) if len(parts) == 2 else parts[0]).str.zfill(5)
        wrong = codes[~codes.str.fullmatch(r"(?!00)[0-9]{2}(?!000)[0-9]{3}")]
        if wrong.empty:
            return codes
        place = f"column '{names[keys[-1]]}'"
        cause = f"{place}: '{parts[-1][wrong.index[0]]}' is not a county code"
    raise InputError(
        f"{path}: {cause}. Set [model] county_column to one with five-digit FIPS codes, such as "
        f"06007. Its columns are: {listed}."
    )
