"""The tables: the ledger's rows summed by fire and day, by fire, by cover and by cell."""

import math

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from emberflux.consumption.ledger import COMPONENTS
from emberflux.consumption.surface import groups
from emberflux.core.fires import Fire
from emberflux.core.ledger import NO_CODE
from emberflux.core.longitudes import wrapped
from emberflux.core.types import Floats
from emberflux.core.units import M2_PER_HA
from emberflux.emissions.emit import Emissions
from emberflux.emissions.species import molar_mass_g_mol
from emberflux.grids.grid import Grid

GROUND = ("burned", "unburned", "non_burnable", "unmapped", "already_burned")
_MOISTURES = ("moisture_10h_pct", "moisture_1000h_pct", "moisture_duff_pct")
_FUEL = ("canopy_fuel_kg", "consumed_kg")
_CONSUMED = (*(f"{part}_consumed_kg" for part in COMPONENTS), "flaming_kg", "smoldering_kg")
_DAY = ["fire_id", "date"]


def row_amounts(rows: pd.DataFrame, emissions: Emissions) -> pd.DataFrame:
    """Return, for each row, the hectares and kilograms that the tables add up."""
    area_ha = rows["area_m2"] / M2_PER_HA
    amounts = {
        "growth_ha": area_ha.where(rows["ground"] != "already_burned", 0.0),
        "burned_ha": rows["burned_m2"] / M2_PER_HA,
        "unburned_ha": rows["unburned_m2"] / M2_PER_HA,
        **{f"{kind}_ha": area_ha.where(rows["ground"] == kind, 0.0) for kind in GROUND[2:]},
        "filled_ha": area_ha.where(rows["filled"], 0.0),
        **{name: rows[name] for name in (*_FUEL, *_CONSUMED)},
        **{f"{name}_kg": emissions.mass_kg(name) for name in emissions.species},
    }
    return pd.DataFrame(amounts)


def fire_days_table(
    rows: pd.DataFrame, amounts: pd.DataFrame, fires: dict[str, Fire], size_before_ha: pd.Series
) -> pd.DataFrame:
    """`size_before_ha` is each fire's size before the first day that the run includes."""
    table = _summary(rows, amounts, _DAY, fires)
    grown_ha = (table["growth_ha"] + table["already_burned_ha"]).groupby(table["fire_id"]).cumsum()
    before_ha = size_before_ha.reindex(table["fire_id"], fill_value=0.0).to_numpy(float)
    table.insert(4, "size_ha", grown_ha + before_ha)
    return table


def fires_table(
    rows: pd.DataFrame, amounts: pd.DataFrame, fires: dict[str, Fire], fire_days: pd.DataFrame
) -> pd.DataFrame:
    table = _summary(rows, amounts, ["fire_id"], fires)
    days = fire_days.groupby("fire_id")
    about = {
        "fire_type": [fires[fire_id].fire_type for fire_id in table["fire_id"]],
        "timezone": [fires[fire_id].timezone for fire_id in table["fire_id"]],
        "first_date": days["date"].min().to_numpy(),
        "last_date": days["date"].max().to_numpy(),
        "area_ha": table["growth_ha"] + table["already_burned_ha"],
        "size_ha": days["size_ha"].last().to_numpy(),
    }
    return pd.concat([table.iloc[:, :2], pd.DataFrame(about), table.iloc[:, 2:]], axis=1)


def fire_cover_table(
    rows: pd.DataFrame, amounts: pd.DataFrame, fires: dict[str, Fire], fuelbeds: pd.DataFrame
) -> pd.DataFrame:
    """Ground that had already burned is left out, so that the areas add up to the growth."""
    keys = [*_DAY, "cover", "cover_scheme", "cover_code", "ground", "fuelbed", "fuelbed_basis"]
    labels = rows[[*keys, "cover_class"]].assign(
        cover_code=rows["cover_code"].astype("Int64").where(rows["cover_code"] != NO_CODE)
    )
    summed = amounts[["growth_ha", "burned_ha", *_FUEL, *_CONSUMED]]
    both = pd.concat([labels, summed], axis=1)[rows["ground"] != "already_burned"]
    table = both.groupby(list(labels), as_index=False, dropna=False).sum()
    table.insert(len(keys) - 1, "fuelbed_name", table["fuelbed"].map(fuelbeds["name"]).fillna(""))
    return _named(table.rename(columns={"growth_ha": "area_ha"}), fires)


def cell_sums(rows: pd.DataFrame, amounts: pd.DataFrame, species: tuple[str, ...]) -> pd.DataFrame:
    summed = amounts[["burned_ha", "consumed_kg", *(f"{name}_kg" for name in species)]]
    return summed.groupby([rows["row"], rows["col"]]).sum().reset_index()


def cells_table(sums: pd.DataFrame, grid: Grid) -> pd.DataFrame:
    """Return the run's totals in each cell of the grid that a fire touched, from `cell_sums`."""
    table = sums.groupby(["row", "col"], as_index=False).sum()
    table = table[grid.contains(table["col"], table["row"])].reset_index(drop=True)
    lon, lat = grid.unproject(grid.x_centres[table["col"]], grid.y_centres[table["row"]])
    table.insert(2, "lon", lon)
    table.insert(3, "lat", lat)
    return table


def with_user_columns(fire_days: pd.DataFrame, extra: pd.DataFrame) -> pd.DataFrame:
    """Add the user's own columns by fire and day. A name of ours becomes user_<name>."""
    names = {}
    for name in extra.columns.difference(_DAY).intersection(fire_days.columns):
        names[name] = f"user_{name}"
        while names[name] in extra.columns:
            names[name] = f"user_{names[name]}"
    if extra.columns.difference(_DAY).empty:
        return fire_days
    extra = extra.rename(columns=names).astype(fire_days.dtypes[_DAY].to_dict())
    return fire_days.merge(extra, "left", _DAY, validate="one_to_one")


def _summary(
    rows: pd.DataFrame, amounts: pd.DataFrame, keys: list[str], fires: dict[str, Fire]
) -> pd.DataFrame:
    group, example = groups(rows[key] for key in keys)
    sums = amounts.groupby(group).sum().reset_index(drop=True)

    def total(values: ArrayLike) -> Floats:
        return np.bincount(group, np.asarray(values, float), len(example)).astype(float)

    area_m2, consumed_kg = (rows[name].to_numpy(float) for name in ("area_m2", "consumed_kg"))
    # A day of smouldering alone has no area, and is weighted by what it consumed.
    weight = np.where(total(area_m2)[group] > 0, area_m2, consumed_kg)
    weights = total(weight)
    mapped_ha = amounts["growth_ha"].to_numpy() * rows["ground"].isin(["burnable", "non_burnable"])
    cover, cover_ha = _largest(group, rows["cover"], mapped_ha.to_numpy(), "")
    co2, co = (sums[f"{gas}_kg"] / molar_mass_g_mol(gas) for gas in ("CO2", "CO"))
    with np.errstate(invalid="ignore"):
        means = {
            name: total(rows[name].to_numpy(float) * weight) / weights
            for name in (*_MOISTURES, "lon", "lat")
        }
        elevation_m = total(rows["elevation_moment"]) / total(rows["elevation_area_m2"])
    derived = {
        "cff": (sums["coarse_wood_consumed_kg"] + sums["duff_consumed_kg"]) / sums["consumed_kg"],
        "mce": co2 / (co2 + co),
        **{name: means[name] for name in _MOISTURES},
        "elevation_m": elevation_m,
        "lon": wrapped(means["lon"]),
        "lat": means["lat"],
        "dominant_cover": cover,
        "dominant_cover_share": cover_ha / sums["growth_ha"],
        "dating": _largest(group, rows["dating"], area_m2, "smoldering")[0],
    }
    split = sums.columns.get_loc("smoldering_kg") + 1
    labels = rows[keys].iloc[example].reset_index(drop=True)
    parts = [labels, sums.iloc[:, :split], pd.DataFrame(derived), sums.iloc[:, split:]]
    return _named(pd.concat(parts, axis=1), fires)


def _largest(
    group: NDArray[np.intp], labels: pd.Series, areas: Floats, otherwise: str
) -> tuple[pd.Series, Floats]:
    """Return each group's label with the most area, and that area. A tie goes by the alphabet."""
    codes, names = pd.factorize(labels, sort=True, use_na_sentinel=False)
    shape = group.max(initial=-1) + 1, len(names) + 1
    by_label = np.bincount(group * shape[1] + codes, areas, math.prod(shape)).reshape(shape)
    whole = by_label.sum(axis=1, keepdims=True)
    best = (by_label / np.where(whole > 0, whole, 1)).round(8).argmax(axis=1)
    area = by_label[np.arange(len(best)), best]
    best[area <= 0] = -1
    label = pd.Series(np.array([*names.tolist(), otherwise], object)[best], dtype=str)
    return label, np.where(area > 0, area, np.nan)


def _named(table: pd.DataFrame, fires: dict[str, Fire]) -> pd.DataFrame:
    codes, fire_ids = pd.factorize(table["fire_id"])
    names = pd.Index([fires[fire_id].name for fire_id in fire_ids.tolist()], dtype=str)
    table.insert(1, "fire_name", names.take(codes))
    return table
