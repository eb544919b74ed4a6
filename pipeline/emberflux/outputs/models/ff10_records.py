"""SMOKE's sources: a point source's share of one county, flaming or smouldering, on one day."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from emberflux.core.files import file_stem
from emberflux.core.published import published_table
from emberflux.core.smoke_constants import constants
from emberflux.core.units import KG_PER_SHORT_TON, M2_PER_HA, NO2_PER_NO_MASS
from emberflux.plumes.briggs import plume_acres
from emberflux.plumes.fuel import Fuel
from emberflux.plumes.heights import heat_btu
from emberflux.plumes.point_sources import Sources, county_codes

if TYPE_CHECKING:
    from emberflux.config.model import ModelConfig
    from emberflux.core.fires import Fire
    from emberflux.inventory.inventory import Inventory

# Meeting ACRESBURNED is what makes Smkinven treat a source as a fire, so it comes first.
NOT_MASS = ("ACRESBURNED", "HFLUX")

# SMOKE's code for each of our species, and the factor to its mass basis.
_CRITERIA: dict[str, Mapping[str, float]] = {
    "CO": {"CO": 1},
    "NOX": {"NOx": NO2_PER_NO_MASS},
    "SO2": {"SO2": 1},
    "NH3": {"NH3": 1},
    "VOC": {"VOC": 1},
    "PM2_5": {"PM25": 1},
    "PM10": {"PM10": 1},
    "CO2": {"CO2": 1},
    "CH4": {"CH4": 1},
}
# An SCC is one of these, and then 2 for flaming or 1 for smouldering.
_WILDFIRE, _PRESCRIBED_FOREST, _PRESCRIBED_RANGELAND = "281000100", "281101500", "281102000"
_ID_WIDTH, _NAME_WIDTH = 20, 40


def pollutants(model: ModelConfig) -> dict[str, Mapping[str, float]]:
    """Return each pollutant's code, and the weight in it of each of our species."""
    toxics = published_table("outputs/ff10_toxics").groupby("code", sort=False)["species"]
    wanted = toxics if model.ff10_toxics else ()
    return _CRITERIA | {str(code): dict.fromkeys(species, 1) for code, species in wanted}


def by_county(inventory: Inventory, sources: Sources) -> Sources:
    """Split sources by the county of their ground, as `region_cd`. The parts keep their place.

    Ground in no county takes that of its source, which may be "".
    """
    used = np.flatnonzero(sources.of_row >= 0)
    source = sources.of_row[used]
    county, codes = _row_counties(inventory)
    fallback = county_codes(inventory).to_numpy(object)
    names, rank = np.unique(np.concatenate([codes, fallback]), return_inverse=True)
    outside = (codes == "")[county[used]]
    county = np.where(outside, rank[len(codes) :][source], rank[county[used]])
    part, keys = pd.factorize(source * len(names) + county, sort=True)
    of_row = np.full(len(sources.of_row), -1)
    of_row[used] = part
    whole, county = np.divmod(keys, len(names))
    table = sources.table.iloc[whole].reset_index(drop=True)
    table["region_cd"] = pd.Series(names[county], dtype=str)
    parts = Sources(table, of_row)
    for name in ("burned_m2", "consumed_kg"):
        table[name] = parts.total(inventory.rows[name])
    if inventory.counties is not None:
        burned_m2 = inventory.rows["burned_m2"].to_numpy()[used]
        _warn_of_ground_outside(inventory, table, np.bincount(part, burned_m2 * outside))
    return parts


def _row_counties(inventory: Inventory) -> tuple[np.ndarray, np.ndarray]:
    """Return each row's index into the county codes, and those codes, of which the last is ""."""
    counties = inventory.counties
    if counties is None:
        return np.full(len(inventory.rows), -1), np.array([""], object)
    return counties.codes, np.append(np.asarray(counties.categories, object), "")


def _warn_of_ground_outside(inventory: Inventory, parts: pd.DataFrame, area_m2: np.ndarray) -> None:
    moved = parts.assign(area_m2=area_m2)[(area_m2 > 0) & (parts["region_cd"] != "")]
    for fire_id, own in moved.groupby("fire_id"):
        inventory.notices.warn(
            "county_assumed",
            f"Fire '{fire_id}': {own['area_m2'].sum() / M2_PER_HA:,.4g} ha burned outside every "
            f"county, and the ff10 files count it in {', '.join(sorted(set(own['region_cd'])))}.",
            str(fire_id),
            own["area_m2"].sum(),
        )


def described(inventory: Inventory, sources: Sources) -> pd.DataFrame:
    """Give each source its ids, name and the stem of its SCC."""
    table, rows = sources.table, inventory.rows
    fires = {key: inventory.fires[key] for key in table["fire_id"].unique()}
    own = [fires[key] for key in table["fire_id"].tolist()]
    wildfire = [fire.fire_type == "wildfire" for fire in own]
    rangeland_kg = sources.total(rows["consumed_kg"] * (rows["cover_class"] == "rangeland"))
    rangeland_kg[[fire.piled for fire in own]] = 0  # Piles are wood anywhere.
    prescribed = np.where(
        rangeland_kg > table["consumed_kg"] / 2, _PRESCRIBED_RANGELAND, _PRESCRIBED_FOREST
    )
    day, dates = pd.factorize(table["date"])
    return table.assign(
        facility_id=table["fire_id"].map({key: _facility_id(key) for key in fires}),
        unit_id=pd.Series(dates.strftime("%Y%m%d")[day], table.index),
        rel_point_id=table["number"].astype(str),
        facility_name=table["fire_id"].map({key: _facility_name(fires[key]) for key in fires}),
        scc_stem=np.where(wildfire, _WILDFIRE, prescribed),
    )


def amounts(inventory: Inventory, sources: Sources) -> pd.DataFrame:
    """Return the flaming and smouldering values that emit, indexed by source and SCC's last digit.

    Both repeat the whole area. The smouldering gets a token heat, which keeps it near the ground.
    """
    fuel, codes = Fuel(inventory), pollutants(inventory.config.model)
    fuel_kg = fuel.summed(sources.of_row, len(sources.table))
    lofted, low = fuel.by_height(
        lambda phase: np.column_stack([fuel.one_kg.weighted_sum(w, phase) for w in codes.values()])
    )
    acres = plume_acres(sources.table["burned_m2"].to_numpy())
    heat = heat_btu(sources.table["consumed_kg"])
    token_heat = np.minimum(heat, constants("heat")["smoldering_btu_per_day"])
    flaming = np.column_stack([acres, heat, fuel_kg @ lofted / KG_PER_SHORT_TON])
    smoldering = np.column_stack([acres, token_heat, fuel_kg @ low / KG_PER_SHORT_TON])
    both = pd.DataFrame(
        np.hstack([flaming, smoldering]).reshape(-1, flaming.shape[1]),
        pd.MultiIndex.from_product([range(len(acres)), ["2", "1"]]),
        [*NOT_MASS, *codes],
    )
    return both[both[list(codes)].any(axis=1)]


def _facility_id(fire_id: str) -> str:
    """Keep an id that SMOKE can take, and otherwise make a short one that is still unique."""
    if re.fullmatch(r"[A-Z0-9][A-Z0-9_-]*", fire_id) and len(fire_id) <= _ID_WIDTH:
        return fire_id
    text, _, digest = file_stem(fire_id).upper().rpartition("-")
    return f"{text[: _ID_WIDTH - len(digest) - 1]}_{digest}"


def _facility_name(fire: Fire) -> str:
    """Drop accents, and whatever SMOKE would take for a quote or comment, or a sheet for a sum."""
    plain = unicodedata.normalize("NFKD", fire.name).encode("ascii", "ignore").decode()
    words = re.sub(r"^\W+|[^\w.,()/-]+", " ", plain).strip()
    return words[:_NAME_WIDTH].strip() or _facility_id(fire.id)
