"""The columns that `placing` takes and adds, and those that the models' writers then take."""

from emberflux.core.columns import StageColumns

REACH = ("reach_south", "reach_north", "reach_west", "reach_east")

PLACING = StageColumns(
    takes=("fire_id", "date", "col", "row", "lon", "lat", "area_m2", "burned_m2", "consumed_kg"),
    adds={
        "front": "a number that the rows of one front of a fire-day share",
        **dict.fromkeys(REACH, "the furthest row or column of the grid within the masks' margin"),
    },
)
MODEL_FILES = StageColumns(
    takes=(
        *PLACING.takes,
        *PLACING.adds,
        *("cover_class", "elevation_area_m2", "elevation_moment"),
    ),
    adds={},
)
# WRF-Chem's files and FEPS's hours are not linear in the fuel, so their rows cannot be pooled.
UNPOOLED = StageColumns(
    takes=(
        *("life_form", "fire_type", "moisture_duff_pct"),
        *("flaming_kg", "smoldering_kg", "residual_wood_kg", "residual_duff_kg"),
    ),
    adds={},
)
