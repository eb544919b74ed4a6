"""A small made-up Inventory, for testing the writers without rasters."""

from types import SimpleNamespace

import numpy as np
import pandas as pd

from emberflux.config.emissions import EmissionsConfig
from emberflux.config.fires import FiresConfig
from emberflux.config.model import ModelConfig
from emberflux.core.errors import Notices
from emberflux.core.fires import Fire
from emberflux.emissions.emit import emit
from emberflux.emissions.factors import load_factors
from emberflux.grids.ioapi import ioapi_grid
from emberflux.inventory.inventory import Inventory
from emberflux.plumes.placing import Placing

ACRE_M2 = 4046.8564224

# Columns 38 to 47 and rows 162 to 169 of 12US1, counting from 1. The default burn is in its cell
# (42, 166), which is column 4 and row 4 here, counting from 0.
WINDOW = {
    "GDTYP": 2, "P_ALP": 33.0, "P_BET": 45.0, "P_GAM": -97.0, "XCENT": -97.0, "YCENT": 40.0,
    "XORIG": -2112000.0, "YORIG": 204000.0, "XCELL": 12000.0, "YCELL": 12000.0,
    "NCOLS": 10, "NROWS": 8,
}  # fmt: skip


def window_grid(**changes):
    return ioapi_grid("WINDOW", WINDOW | changes, "the test grid")


def burn(**changes):
    """One ledger row: half of its fuel flames, and three tenths is smouldering logs and duff."""
    return {
        "fire_id": "A",
        "date": "2018-08-01",
        "lon": -121.5,
        "lat": 39.8,
        "burned_m2": 1000 * ACRE_M2,
        "consumed_kg": 1e7,
        "residual_share": 0.3,
        "elevation_m": 0.0,
        "cover_class": "western_forest",
        "life_form": "tree",
        "fire_type": "wildfire",
        "moisture_duff_pct": 130.0,
        "timezone": "America/Los_Angeles",
        "county": "06007",
        "name": "Test fire",
    } | changes


def make_inventory(burns, folder=None, grid=None, emissions=None, **model):
    """`emissions` is that section of the config, and `model` holds the keys of [model]."""
    grid, rows, notices = grid or window_grid(), pd.DataFrame(burns), Notices()
    x, y = grid.project(rows.lon.to_numpy(), rows.lat.to_numpy())
    rows = rows.assign(
        date=pd.to_datetime(rows.date),
        col=np.floor((x - grid.x0) / grid.dx).astype(int),
        row=np.floor((y - grid.y0) / grid.dy).astype(int),
        area_m2=rows.burned_m2,
        elevation_area_m2=rows.burned_m2,
        elevation_moment=rows.burned_m2 * rows.elevation_m,
        flaming_kg=rows.consumed_kg / 2,
        smoldering_kg=rows.consumed_kg / 2,
        residual_wood_kg=rows.consumed_kg * rows.residual_share / 2,
        residual_duff_kg=rows.consumed_kg * rows.residual_share / 2,
    )
    model = ModelConfig(**model)
    rows = Placing(grid, model.front_gap_m, model.mask_margin_m).placed(rows)
    fires = {
        each["fire_id"]: Fire(
            each["fire_id"],
            each["name"],
            each["timezone"],
            each["lon"],
            each["lat"],
            fire_type=each["fire_type"],
            county_fips=each["county"],
        )
        for each in burns
    }
    return Inventory(
        config=SimpleNamespace(model=model, fires=FiresConfig.model_construct()),
        grid=grid,
        fires=fires,
        rows=rows,
        emissions=emit(rows, load_factors(EmissionsConfig(**emissions or {}), notices), notices),
        fire_days=None,
        fire_totals=None,
        fire_cover=None,
        cell_totals=None,
        area_budget=None,
        uncertainty=None,
        notices=notices,
        folder=folder,
        fire_maps=None,
    )


def write_format(writer, burns, folder, grid=None, **model):
    """Check and write one format into `folder`, and return the inventory and the writer's facts."""
    inventory = make_inventory(burns, folder, grid, **model)
    folder.mkdir(exist_ok=True)
    writer.check(inventory.config, inventory.grid, inventory.fires)
    return inventory, writer.write(inventory, folder)
