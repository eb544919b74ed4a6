"""Give each ledger row its vegetation type, fuelbed, region and season."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from emberflux.config.fuel import FuelConfig
from emberflux.core.errors import Notices
from emberflux.core.fires import Fire
from emberflux.core.ledger import NO_CODE, NO_LAYER
from emberflux.fuels.cover_notices import warn_of_fallbacks
from emberflux.fuels.fuelbeds import FuelbedNames
from emberflux.fuels.legends import Legend, default_fuelbed
from emberflux.fuels.places import SEASONS, locate_fires, season_numbers
from emberflux.fuels.tree_lists import canopy_load_from_table

_GROUNDS = ("burnable", "non_burnable", "unmapped", "already_burned")
_COVER_COLUMNS = ["cover", "cover_scheme", "fuelbed", "fuelbed_basis", "shortfall"]
_SHORTFALLS = {"": "", "direct": "", "reviewed": "", "fuel_model": "fuel_model"}
# These words in an EVT's name mean organic soil, whatever fuelbed stands in for its plants.
_PEATLAND = r"\b(?:Peat|Peatland|Bog|Fen|Pocosin|Muskeg)\b"
_BURNABLE_ONLY = ["fuelbed", "fuelbed_basis", "cover_class", "life_form"]


def assign_fuelbeds(
    ledger: pd.DataFrame,
    fires: Mapping[str, Fire],
    legends: Sequence[Legend],
    fuelbeds: pd.DataFrame,
    config: FuelConfig,
    notices: Notices | None,
) -> pd.DataFrame:
    """Return the ledger with `columns.FUELBEDS` added. Given `notices`, warn of every fallback."""
    warns, notices = notices is not None, Notices() if notices is None else notices
    rows = ledger.reset_index(drop=True)
    fire_numbers, fire_ids = pd.factorize(rows.fire_id, sort=True)
    present = [fires[fire_id] for fire_id in fire_ids]
    places = _spread(locate_fires(present, config.region, notices), fire_numbers)
    covers = _covers(rows, places, legends, fuelbeds, config)

    no_fuelbed = covers.fuelbed == ""
    unmapped = (rows.missing != 0) | (no_fuelbed & (rows.cover_layer == NO_LAYER))
    ground = np.select([rows.already_burned.astype(bool), unmapped, no_fuelbed], [3, 2, 1], 0)
    covers.loc[ground != 0, _BURNABLE_ONLY] = ""
    # Piles burn wherever they stand, so their ground needs a class of factors even if it is bare.
    piled = np.array([bool(fire.piled_kg) for fire in present], bool)[fire_numbers]
    covers["cover_class"] = covers.cover_class.mask(piled & (ground != 0), places.forest_class)

    lat = np.array([fire.lat for fire in present])[fire_numbers]
    seasons = _spread(pd.Series(SEASONS), season_numbers(rows.date.to_numpy(), lat))
    rows = pd.concat([rows, covers], axis=1).assign(
        ground=_spread(pd.Series(_GROUNDS), ground),
        region=places.region,
        season=config.season or seasons,
    )
    if warns:
        warn_of_fallbacks(rows, fires, legends, notices)
    rows["canopy_load_kg"] = (
        rows.canopy_fuel_kg
        if config.canopy_table is None
        else canopy_load_from_table(rows, config.canopy_table, notices)
    )
    return rows.drop(columns="shortfall")


def _spread(table: pd.DataFrame, positions: np.ndarray) -> pd.DataFrame:
    return table.take(positions).reset_index(drop=True)


def _covers(
    rows: pd.DataFrame,
    places: pd.DataFrame,
    legends: Sequence[Legend],
    fuelbeds: pd.DataFrame,
    config: FuelConfig,
) -> pd.DataFrame:
    """Look up each distinct (layer, code, zone) once, and return the answers by row."""
    keys = rows[["cover_layer", "cover_code"]].assign(zone=places.zone, region=places.region)
    numbers = keys.groupby(list(keys), sort=False).ngroup().to_numpy()
    distinct = keys.take(np.unique(numbers, return_index=True)[1])
    default = default_fuelbed(config, FuelbedNames(fuelbeds))
    answers = [
        _unclassified(legends, code, default)
        if layer == NO_LAYER
        else _classified(legends[layer], code, zone, region)
        for layer, code, zone, region in distinct.itertuples(index=False)
    ]
    covers = pd.DataFrame(answers, columns=_COVER_COLUMNS, dtype=str)
    covers["life_form"] = fuelbeds.life_form.reindex(covers.fuelbed).fillna("").to_numpy()
    peatland = (covers.cover_scheme == "evt") & covers.cover.str.contains(_PEATLAND)
    organic = fuelbeds.organic_soil.reindex(covers.fuelbed, fill_value=False).to_numpy()
    covers["organic_soil"] = peatland | organic
    covers = _spread(covers, numbers)
    return covers.assign(
        cover_class=places.forest_class.where(covers.life_form == "tree", "rangeland")
    )


def _classified(legend: Legend, code: int, zone: str, region: str) -> tuple[str, ...]:
    """Return _COVER_COLUMNS for a code that the overlay found among the legend's."""
    cover = legend.cover(code, zone, region)
    assert cover is not None, f"{legend.label} has no code {code}"
    shortfall = _SHORTFALLS.get(cover.basis, "stand_in")
    return cover.name, legend.scheme, cover.fuelbed, cover.basis, shortfall


def _unclassified(legends: Sequence[Legend], code: int, default: str | None) -> tuple[str, ...]:
    """Return _COVER_COLUMNS for ground that no layer settled; `code` is the first layer's."""
    if not legends:
        name, shortfall = f"Default fuelbed {default}", ""
    elif code == NO_CODE:
        name, shortfall = "No vegetation data", "nodata"
    elif non_forest := legends[0].cover(code):
        name, shortfall = non_forest.name, "non_forest" if default else "rangeland"
        default = default or non_forest.fuelbed
    else:
        name, shortfall = f"Unknown code {code}", "unknown_code"
    return (
        (name, "default", default, "default", shortfall)
        if default
        else (name, "", "", "", shortfall)
    )
