"""The `cmaq-inline` format: stack groups and point emissions, whose plumes CMAQ raises itself."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from emberflux.core.files import write_csv
from emberflux.core.memo import digest
from emberflux.core.types import Floats
from emberflux.core.units import S_PER_HOUR
from emberflux.inputs.models.counties import read_counties
from emberflux.outputs.models import ioapi
from emberflux.outputs.models.cmaq_setup import RunSettings, write_setup
from emberflux.outputs.models.cmaq_stream import Stream, check_stream, daily_path
from emberflux.outputs.models.ioapi import Variable
from emberflux.plumes.briggs import plume_acres
from emberflux.plumes.fire_days import Labels
from emberflux.plumes.fuel import fuel_by_time
from emberflux.plumes.heights import heat_btu
from emberflux.plumes.point_sources import Sources, county_codes, find_sources

if TYPE_CHECKING:
    from emberflux.config.root import Config
    from emberflux.core.fires import Fire
    from emberflux.grids.grid import Grid
    from emberflux.inventory.inventory import Inventory

_STEMS = {"STK_GRPS": "stack_groups", "STK_EMIS": "inln_fire"}
_SETTINGS = RunSettings("cmaq-inline", "N_EMIS_PT", _STEMS, "STK_EMIS_LAB", "STK_EM_SYM_DATE")
_PLACE = ["col", "row", "x", "y", "lon", "lat", "county", "acres", "kept_apart"]
# CMAQ ignores the units text and takes the number as BTU/s. SMOKE's label, BTU/hr, is wrong.
_HEAT = Variable("HFLUX", "BTU/s", "Heat release rate")
# Those that _stacks does not fill stay zero, as suits a fire.
_STACK_VARIABLES = (
    Variable("ISTACK", "none", "Stack group number", "i4"),
    Variable("LATITUDE", "degrees", "Latitude"),
    Variable("LONGITUDE", "degrees", "Longitude"),
    Variable("STKDM", "m", "Inside stack diameter"),
    Variable("STKHT", "m", "Stack height above ground surface"),
    Variable("STKTK", "degrees K", "Stack exit temperature"),
    Variable("STKVE", "m/s", "Stack exit velocity"),
    Variable("STKFLW", "m**3/s", "Stack exit flow rate"),
    Variable("STKCNT", "none", "Number of stacks in group", "i4"),
    Variable("ROW", "none", "Grid row number", "i4"),
    Variable("COL", "none", "Grid column number", "i4"),
    Variable("XLOCA", "METERS", "Projection x coordinate"),
    Variable("YLOCA", "METERS", "Projection y coordinate"),
    Variable("IFIP", "none", "County FIPS code, or 0 if unknown", "i4"),
    Variable("LMAJOR", "none", "1 for a major source", "i4"),
    Variable("LPING", "none", "1 for a plume-in-grid source", "i4"),
    Variable("ACRESBURNED", "acres/day", "Area burned on the source's local day"),
)


def check(config: Config, grid: Grid, fires: Mapping[str, Fire]) -> None:
    check_stream(config.model, grid, "cmaq-inline")
    if config.model.counties:
        read_counties(config.model.counties, config.model.county_column)


def write(inventory: Inventory, folder: Path) -> dict[str, Any]:
    sources = find_sources(inventory, inventory.config.model.point_sources)
    stream = Stream(inventory, sources, split_by_default=False)
    source_of_pool = sources.of_row[stream.example]
    points = _points(inventory, stream, sources, source_of_pool)
    grid, compress = inventory.grid, inventory.config.model.compress
    shared = digest(
        grid.describe(), grid.ioapi, compress, stream.variables, stream.lofted, stream.low
    )
    places = points["source"].to_numpy(), points[_PLACE].to_numpy(float)
    listed = [
        _write_day(folder, day, inventory, stream, source_of_pool, places, shared)
        for day in stream.hours.days
    ]
    write_csv(_listing(points, stream.hours.days, listed), folder / "sources.csv")
    write_setup(inventory, folder, stream, _SETTINGS)
    return {**stream.facts(), "sources": len(sources.table)}


def _points(
    inventory: Inventory, stream: Stream, sources: Sources, source_of_pool: Labels
) -> pd.DataFrame:
    """List each source's plume and any smouldering kept apart, leaving out what emits nothing.

    Smouldering has no area and no heat, which makes CMAQ leave it in the lowest layer. A source
    that burns no new ground is all smouldering.
    """
    table = sources.table.assign(
        county=[int(code or 0) for code in county_codes(inventory).tolist()]
    )
    spreads = table["burned_m2"] > 0
    plumes = table.assign(acres=plume_acres(table["burned_m2"]) * spreads, kept_apart=False)
    smoldering = table.assign(acres=0.0, kept_apart=True)
    parts = [
        part[np.bincount(source_of_pool, stream.fuel_kg @ per_kg.sum(axis=1), len(table)) > 0]
        for part, per_kg in ((plumes, stream.lofted), (smoldering, stream.low))
    ]
    return pd.concat(parts).sort_index(kind="stable").rename_axis("source").reset_index()


def _write_day(
    folder: Path,
    day: np.datetime64,
    inventory: Inventory,
    stream: Stream,
    source_of_pool: Labels,
    points: tuple[Labels, Floats],
    shared: str,
) -> tuple[Labels, Floats]:
    """Write one UTC day's pair of files. Return their points, and the fuel of each in the day.

    `points` are each one's source and _PLACE. `shared` is a digest of what all days rest on.
    """
    records = [stream.record(time) for time in ioapi.record_times(day)]
    active, fuel_kg = fuel_by_time(records, stream.fuel_kg, source_of_pool)
    chosen = np.flatnonzero(np.isin(points[0], active, kind="table"))
    places, fuel_kg = points[1][chosen], fuel_kg[:, np.searchsorted(active, points[0][chosen])]
    layout = ioapi.Layout(
        inventory.grid,
        [_HEAT, *stream.variables],
        "Point fire emissions",
        sources=max(len(chosen), 1),
        compress=inventory.config.model.compress,
    )
    stacks, emissions = (daily_path(folder, stem, day) for stem in _STEMS.values())

    def write_pair() -> None:
        today = pd.DataFrame(places, columns=_PLACE)
        _write_stacks(stacks, layout, day, today)
        rates = _rates(stream, today, fuel_kg) if len(today) else [0] * len(layout.variables)
        ioapi.write(emissions, layout, day, rates)

    inventory.memo.files([stacks, emissions], write_pair, shared, places, fuel_kg)
    return chosen, fuel_kg[:-1].sum(axis=(0, 2))


def _rates(stream: Stream, points: pd.DataFrame, fuel_kg: Floats) -> list[Any]:
    """Return heat and then each species, from fuel shaped (records, points, kinds)."""
    apart = points["kept_apart"].to_numpy(bool)
    species = fuel_kg @ stream.lofted
    species[:, apart] = fuel_kg[:, apart] @ stream.low
    heat = heat_btu(fuel_kg.sum(axis=2)) / S_PER_HOUR * (points["acres"].to_numpy() > 0)
    return [values[:, None, :, None] for values in (heat, *np.moveaxis(species, 2, 0))]


def _listing(
    points: pd.DataFrame, days: NDArray[np.datetime64], listed: list[tuple[Labels, Floats]]
) -> pd.DataFrame:
    """Say what each row of each day's files stands for."""
    chosen, fuel_kg = zip(*listed, strict=True)
    table = points.iloc[np.concatenate(chosen)]
    return table[["fire_id", "date", "number", "lon", "lat", "acres"]].assign(
        part=np.where(table["acres"] > 0, "plume", "smoldering"),
        acres_in_utc_day=table["acres"] * np.concatenate(fuel_kg) / table["consumed_kg"],
        utc_day=np.repeat(days, list(map(len, chosen))),
        istack=np.concatenate([np.arange(len(each)) + 1 for each in chosen]),
    )


def _write_stacks(path: Path, like: ioapi.Layout, day: np.datetime64, points: pd.DataFrame) -> None:
    layout = replace(
        like, variables=_STACK_VARIABLES, description="Fire stack groups", records=1, compress=False
    )
    known = _stacks(points if len(points) else _no_fire(like.grid))
    values = [np.asarray(known.get(each.name, 0)).reshape(-1, 1) for each in _STACK_VARIABLES]
    ioapi.write(path, layout, day, values)


def _stacks(points: pd.DataFrame) -> dict[str, Any]:
    return {
        "ISTACK": np.arange(len(points)) + 1,
        "LATITUDE": points["lat"],
        "LONGITUDE": points["lon"],
        "STKCNT": 1,
        "ROW": points["row"] + 1,
        "COL": points["col"] + 1,
        "XLOCA": points["x"],
        "YLOCA": points["y"],
        "IFIP": points["county"],
        "LMAJOR": 1,
        "ACRESBURNED": points["acres"],
    }


def _no_fire(grid: Grid) -> pd.DataFrame:
    """A file cannot have no rows, so a day without fire gets one source that emits nothing."""
    col, row = grid.ncols // 2, grid.nrows // 2
    x, y = grid.x_centres[[col]], grid.y_centres[[row]]
    lon, lat = grid.unproject(x, y)
    return pd.DataFrame(
        {"col": col, "row": row, "x": x, "y": y, "lon": lon, "lat": lat, "county": 0, "acres": 0}
    )
