"""Fuel consumed on each row of the ledger, by component and by phase."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from emberflux.config.fuel import FuelConfig
from emberflux.consumption.cases import DUFF_RANGE_KG_M2
from emberflux.consumption.consume_model import CONFIG_KEYS, LIMITS
from emberflux.consumption.piles import has_stated_mass, pile_masses_kg, warn_of_unstated_mass
from emberflux.consumption.smoldering import spread_smoldering
from emberflux.consumption.surface import (
    CONDITIONS,
    RATES,
    SURFACE_COMPONENTS,
    groups,
    surface_rates,
)
from emberflux.consumption.table import Columns
from emberflux.core.errors import Notices
from emberflux.core.numbers import hectares
from emberflux.core.types import Floats

COMPONENTS = (*SURFACE_COMPONENTS, "canopy")

# Burning crowns heat the surface fuel for one step only, and the effect soon levels off. So Burnup
# is run under one of these masses of crown fuel, not under each row's own.
CROWN_LEVELS_KG_M2 = np.array([0.0, *np.geomspace(0.004, 0.1, 10), 0.3, 1.0])


def consume_ledger(
    rows: pd.DataFrame, fuelbeds: pd.DataFrame, config: FuelConfig, notices: Notices
) -> pd.DataFrame:
    """Return `rows` with the area burned, the fuel consumed in kg, and each row's centroid.

    Whatever does not flame smoulders, including any duff that outlasts Burnup's clock. Ground that
    FOFEM cannot ignite is unburned. On a day with a stated mass of piles, only that burns.
    """
    burnable = (rows["ground"] == "burnable").to_numpy()
    area_m2 = rows["area_m2"].to_numpy(float)
    reached = np.where(burnable, rows["burned_fraction"].to_numpy(float), 0)
    stated = has_stated_mass(rows)
    offered = reached * ~stated
    canopy_kg = np.where(burnable, rows["canopy_load_kg"] * rows["canopy_consumed"], 0) * offered
    offered_m2 = area_m2 * offered

    lit = offered_m2 > 0
    conditions = rows.loc[lit, ["fire_id", "date", *CONDITIONS]]
    conditions["crown_kg_m2"] = _crown_levels(conditions, canopy_kg[lit], offered_m2[lit])
    rates = {name: np.zeros(len(rows)) for name in RATES}
    for name, rate in surface_rates(conditions, fuelbeds, config).items():
        rates[name][lit] = rate
    ignited = rates["ignited"]
    if config.model == "fofem":
        _warn_of_consume_keys(config, notices)
        _warn_of_deep_duff(conditions["fuelbed"], fuelbeds, notices)
        _warn_of_no_ignition(rows, offered_m2 * (1 - ignited), notices)
    else:
        _warn_of_wet_logs(rows, lit, notices)
    warn_of_unstated_mass(rows, offered_m2 * ignited, notices)

    burned_m2 = area_m2 * reached * np.where(stated, 1, ignited)
    with np.errstate(invalid="ignore"):
        centroid = {name: rows[f"{name}_moment"].to_numpy() / area_m2 for name in ("lon", "lat")}
    masses = _masses_kg(rates, burned_m2, canopy_kg * ignited)
    for name, mass_kg in pile_masses_kg(rows["piled_kg"].to_numpy(float)).items():
        masses[name] = masses[name] + mass_kg
    added = {"burned_m2": burned_m2, "unburned_m2": area_m2 * burnable - burned_m2}
    rows = rows.assign(mass_stated=stated, **added, **masses, **centroid)
    if config.spread_smoldering:
        rows = spread_smoldering(rows, config.smoldering_decay_hours)
    return _with_totals(rows)


def _crown_levels(conditions: pd.DataFrame, canopy_kg: Floats, area_m2: Floats) -> Floats:
    """Return the level nearest, in square roots, to the mean crown fuel burned on each fuelbed.

    The mean is over one fire-day, so it depends neither on the grid nor on other fires.
    """
    same = groups(conditions[name] for name in ("fire_id", "date", "fuelbed"))[0]
    mean_kg_m2 = np.bincount(same, canopy_kg) / np.bincount(same, area_m2)
    roots = np.sqrt(CROWN_LEVELS_KG_M2)
    midpoints_kg_m2 = ((roots[1:] + roots[:-1]) / 2) ** 2
    return CROWN_LEVELS_KG_M2[np.searchsorted(midpoints_kg_m2, mean_kg_m2[same])]


def _masses_kg(rates: Columns, burned_m2: Floats, canopy_kg: Floats) -> Columns:
    surface_kg = {name: rate * burned_m2 for name, rate in rates.items()}
    return {
        **{f"{name}_consumed_kg": surface_kg[name] for name in SURFACE_COMPONENTS},
        "canopy_consumed_kg": canopy_kg,
        "flaming_kg": surface_kg["flaming"] + canopy_kg,
        "residual_wood_kg": surface_kg["residual_wood"],
        "residual_duff_kg": surface_kg["residual_duff"],
    }


def _with_totals(rows: pd.DataFrame) -> pd.DataFrame:
    """Add the total and the smouldering. Subtracting twice makes the phases add up to the bit."""
    total_kg = sum(rows[f"{name}_consumed_kg"].to_numpy() for name in COMPONENTS)
    smoldering_kg = np.maximum(total_kg - rows["flaming_kg"].to_numpy(), 0)
    return rows.assign(
        consumed_kg=total_kg, flaming_kg=total_kg - smoldering_kg, smoldering_kg=smoldering_kg
    )


def _warn_of_consume_keys(config: FuelConfig, notices: Notices) -> None:
    for key in CONFIG_KEYS:
        if getattr(config, key) != FuelConfig.model_fields[key].default:
            message = f'[fuel] `{key}` has no effect on FOFEM. Set `model = "consume"` to use it.'
            notices.warn("consume_setting_unused", message)


def _warn_of_deep_duff(used: pd.Series, fuelbeds: pd.DataFrame, notices: Notices) -> None:
    high = DUFF_RANGE_KG_M2[1]
    for name, load in fuelbeds.loc[sorted(used.unique()), "duff_kg_m2"].items():
        if load > high:
            notices.warn(
                "duff_beyond_fofem",
                f"Fuelbed '{name}' has {load:.4g} kg/m2 of duff, more than the "
                f"{high:.3g} that FOFEM accepts. The whole load is used, and burns at the "
                "percentage that FOFEM gives at that limit.",
            )


def _warn_of_no_ignition(rows: pd.DataFrame, unlit_m2: Floats, notices: Notices) -> None:
    if not unlit_m2.any():
        return
    unlit = rows.loc[unlit_m2 > 0, ["fire_id", "fire_name", "moisture_10h_pct"]]
    unlit = unlit.assign(area_m2=unlit_m2[unlit_m2 > 0])
    by_fire = unlit.groupby(["fire_id", "fire_name"], observed=True).agg(
        {"area_m2": "sum", "moisture_10h_pct": "min"}
    )
    for (fire_id, name), area_m2, moisture_pct in by_fire.itertuples():
        notices.warn(
            "no_ignition",
            f"{name}: FOFEM finds the fuel on {hectares(area_m2)} too wet to ignite, at a "
            f"10-h moisture of {moisture_pct:g} % or more. That ground counts as unburned and "
            "emits nothing. Check the moisture.",
            fire_id,
            area_m2,
        )


def _warn_of_wet_logs(rows: pd.DataFrame, lit: NDArray[np.bool_], notices: Notices) -> None:
    most_pct = LIMITS["moisture_1000h_pct"]["high"]
    wet = rows.loc[lit & (rows["moisture_1000h_pct"] > most_pct), ["fire_id", "fire_name"]]
    for fire_id, name in wet.drop_duplicates().itertuples(index=False):
        notices.warn(
            "moisture_beyond_consume",
            f"{name}: its 1000-h moisture passes the {most_pct:g} % that Consume accepts, and is "
            "held there. Check the moisture.",
            fire_id,
        )
