"""Give each row the conditions it burned in: fire type, moisture, and the effects of severity."""

from collections.abc import Mapping
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from emberflux.config.emissions import FIRE_TYPES
from emberflux.config.fuel import FuelConfig
from emberflux.core.errors import Notices
from emberflux.core.fires import Fire
from emberflux.core.memo import Memo
from emberflux.core.numbers import hectares
from emberflux.core.published import published_table
from emberflux.fuels.moisture import daily_moisture, fixed_moisture
from emberflux.inputs.fuel.conditions import FRACTIONS, MOISTURES, read_conditions

_MASKED_CLASS = 6
_AHEAD_OF_RECORDS = ("persistence", "reported_later")
_DAY = ["fire_id", "date"]


class DailyConditions(NamedTuple):
    """`table` is indexed by fire_id and date. `user_columns` are a moisture CSV's other columns."""

    table: pd.DataFrame
    user_columns: pd.DataFrame


def daily_conditions(
    rows: pd.DataFrame,
    fires: Mapping[str, Fire],
    config: FuelConfig,
    notices: Notices,
    memo: Memo | None = None,
) -> DailyConditions:
    """Read the conditions of every fire-day in `rows`, which need only fire_id, date and dating.

    Tables name their fires by id or name, so `fires` must be all of the run's.
    """
    days = rows[_DAY].assign(ahead=rows.dating.isin(_AHEAD_OF_RECORDS)).astype({"fire_id": str})
    days = days.groupby(_DAY, as_index=False).ahead.any()
    ahead = days.pop("ahead")
    burning = [fires[fire_id] for fire_id in days.fire_id.tolist()]
    own = _own_settings(fires, config, notices).reindex(days.fire_id).set_axis(days.index)
    table, user_columns = daily_moisture(
        days, fires, own.assign(ahead=ahead), config, notices, memo or Memo()
    )
    table["fire_name"] = pd.Categorical([fire.name for fire in burning])
    table["fire_type"] = pd.Series([fire.fire_type for fire in burning], dtype=str)
    for key in FRACTIONS:
        table[key] = own[key].fillna(_by_fire_type(config, key, table.fire_type))
    table["treated_share"] = np.array([fire.treated_share for fire in burning], float)
    table["piled"] = np.array([fire.piled for fire in burning], bool)
    dates = days.date.to_numpy("datetime64[D]").tolist()
    table["piled_kg"] = np.array(list(map(_stated_kg, burning, dates)), float)
    return DailyConditions(table.set_axis(pd.MultiIndex.from_frame(days)), user_columns)


def attach_conditions(
    rows: pd.DataFrame,
    fires: Mapping[str, Fire],
    config: FuelConfig,
    notices: Notices,
    *,
    has_severity_layer: bool = False,
    daily: DailyConditions | None = None,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the rows with `columns.CONDITIONS`, and a moisture CSV's other columns by day.

    For a batch of a run's fires, give the run's `daily`, and no file is read again.
    """
    table, user_columns = daily or daily_conditions(rows, fires, config, notices)
    by_day = rows.groupby(_DAY, observed=True)
    days, day_numbers = table.loc[by_day.size().index], by_day.ngroup().to_numpy(np.int64)
    conditions = days.take(day_numbers).set_axis(rows.index)
    conditions["piled_kg"] *= _shares(rows, day_numbers)

    severity = rows.severity.to_numpy(np.int64)
    classed = (severity > 0) & (severity < _MASKED_CLASS)
    # Both tell of the same unburned ground inside the outline, so they are not multiplied.
    burned = np.minimum(1 - conditions.pop("unburned_fraction"), conditions.pop("treated_share"))
    unburned = _by_class("unburned_fraction", config.severity_unburned_fraction)[severity]
    canopy = _by_class("canopy_consumed", config.severity_canopy_consumed)[severity]
    conditions["burned_fraction"] = np.where(classed, 1 - unburned, burned)
    canopy = np.where(classed, canopy, conditions.pop("canopy_consumed"))
    conditions["canopy_consumed"] = np.where(conditions.piled, 0.0, canopy)
    if has_severity_layer or severity.any():
        _warn_of_unclassed(rows.loc[~classed, ["fire_id", "ground", "area_m2"]], fires, notices)
        _warn_of_overruled(days, notices)
    elif config.severity_unburned_fraction or config.severity_canopy_consumed:
        notices.warn(
            "severity_unused",
            "The severity settings under [fuel] have no effect, since there is no severity raster. "
            "Give `severity` under [landscape].",
        )
    return pd.concat([rows, conditions], axis=1), user_columns


def _own_settings(fires: Mapping[str, Fire], config: FuelConfig, notices: Notices) -> pd.DataFrame:
    """Return what the `conditions` table gives each fire, with a regime spelled out."""
    if config.conditions is None:
        return pd.DataFrame(columns=[*MOISTURES, *FRACTIONS], dtype=float)
    own = read_conditions(config.conditions, fires, notices)
    for regime in own.moisture.dropna().unique():
        own.loc[own.moisture == regime, MOISTURES] = fixed_moisture(regime)
    return own


def _by_fire_type(config: FuelConfig, key: str, fire_types: pd.Series) -> pd.Series:
    values = {name: config.for_fire_type(key, name) for name in FIRE_TYPES}
    return fire_types.map(values).astype(float)


def _stated_kg(fire: Fire, day: date) -> float:
    return sum(kg for stated_day, kg in fire.piled_kg if stated_day == day)


def _shares(rows: pd.DataFrame, day_numbers: NDArray[np.int64]) -> NDArray[np.float64]:
    """Return each row's share of its fire-day's burnable area, or of all of it if none can burn."""
    burnable = (rows.ground == "burnable").to_numpy()
    counted = burnable | (np.bincount(day_numbers, burnable) == 0)[day_numbers]
    area_m2 = rows.area_m2.to_numpy(float) * counted
    return area_m2 / np.bincount(day_numbers, area_m2)[day_numbers]


def _by_class(effect: str, chosen: Mapping) -> NDArray[np.float64]:
    """Return an effect for MTBS classes 0 to 6, of which none (0) and masked (6) have NaN."""
    classes = published_table("fuels/severity_classes")
    values = np.full(_MASKED_CLASS + 1, np.nan)
    values[classes.mtbs_class] = list(map(chosen.get, classes["name"], classes[effect]))
    return values


def _warn_of_overruled(days: pd.DataFrame, notices: Notices) -> None:
    """A fixed fraction that the user changed would seem to do nothing under a severity raster."""
    for key in FRACTIONS:
        if (days[key] != _by_fire_type(FuelConfig(), key, days.fire_type)).any():
            notices.warn(
                "severity_overrules",
                f"[fuel] `{key}` applies only where the severity raster has no class. To change "
                f"the classes, set `severity_{key}`.",
            )


def _warn_of_unclassed(rows: pd.DataFrame, fires: Mapping[str, Fire], notices: Notices) -> None:
    areas = rows[rows.ground == "burnable"].groupby("fire_id", observed=True).area_m2.sum()
    for fire_id, area_m2 in areas.items():
        notices.warn(
            "severity_missing",
            f"{fires[fire_id].name}: {hectares(area_m2)} is masked or has no class in the "
            "severity raster, so `unburned_fraction` and `canopy_consumed` apply there.",
            fire_id,
            area_m2,
        )
