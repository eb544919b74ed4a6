"""The fuel moisture of each fire-day, from a regime, fixed values or files."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from emberflux.config.emissions import FIRE_TYPES
from emberflux.config.fuel import MOISTURE_LIMITS_PCT, FuelConfig, Moisture
from emberflux.core.errors import InputError, Notices
from emberflux.core.fires import Fire
from emberflux.core.memo import Memo
from emberflux.core.published import published_table
from emberflux.core.wording import listed
from emberflux.inputs.fuel.moisture import is_netcdf, moisture_files, read_moisture_tables

_MOISTURES = list(MOISTURE_LIMITS_PCT)


def daily_moisture(
    days: pd.DataFrame,
    fires: Mapping[str, Fire],
    own: pd.DataFrame,
    config: FuelConfig,
    notices: Notices,
    memo: Memo,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return FOFEM's moisture inputs for each (fire_id, date), and a CSV's other columns.

    `own` has a row for each of `days`, with the moistures that its fire was given, or NaN, and
    whether the day is `ahead` of the mapped records, so that the files may not reach it yet.
    """
    values, extras = own[_MOISTURES].copy(), []
    sources = {name: config.for_fire_type("moisture", name) for name in FIRE_TYPES}
    fire_types = np.array([fires[fire_id].fire_type for fire_id in days.fire_id.tolist()], str)
    for source in dict.fromkeys(sources.values()):
        served = np.isin(fire_types, [name for name in sources if sources[name] == source])
        wanted = served & own.ten_hour.isna().to_numpy()
        if isinstance(source, tuple):
            known, extra = _read_files(source, days[wanted], fires, config, notices, memo)
            extras.append(days[served].merge(extra.astype({"date": days.date.dtype})))
            if wanted.any():
                asked = days.assign(ahead=own.ahead)[wanted]
                values[wanted] = _fill_gaps(asked, known, source, fires, config, notices)
        else:
            values[wanted] = fixed_moisture(source)
    duff_pct = np.where(values.duff.isna(), typical_duff_pct(values.thousand_hour), values.duff)
    columns = {
        "moisture_10h_pct": values.ten_hour,
        "moisture_1000h_pct": values.thousand_hour,
        "moisture_duff_pct": duff_pct,
        "duff_moisture_method": np.where(values.duff.isna(), "NFDR", "Entire"),
    }
    return pd.DataFrame(columns), pd.concat(extras or [days.iloc[:0]], ignore_index=True)


def typical_duff_pct(thousand_hour_pct: ArrayLike) -> NDArray[np.float64]:
    """Interpolate duff moisture between FOFEM's regimes by 1000-hour moisture; 20 to 130 %.

    The NFDR method takes duff consumption from the 1000-hour moisture, but FOFEM still needs a
    duff moisture for the rate of smouldering, and for most equations of the eastern regions.
    """
    regimes = published_table("fuels/moisture_regimes")
    return np.interp(np.asarray(thousand_hour_pct, float), regimes.thousand_hour, regimes.duff)


def fixed_moisture(moisture: str | Moisture) -> list[float]:
    """Return the 10-hour, 1000-hour and duff moistures of a regime or table; NaN for no duff."""
    if isinstance(moisture, str):
        values = published_table("fuels/moisture_regimes").set_index("regime").loc[moisture]
    else:
        values = pd.Series(moisture.model_dump())
    return values[_MOISTURES].astype(float).tolist()


def _read_files(
    patterns: Sequence[str],
    days: pd.DataFrame,
    fires: Mapping[str, Fire],
    config: FuelConfig,
    notices: Notices,
    memo: Memo,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    paths = moisture_files(patterns)
    if not is_netcdf(paths[0]):
        known, extra = read_moisture_tables(paths, fires, notices)
        return known, days.iloc[:0] if extra.empty else extra

    from emberflux.inputs.fuel.gridmet import read_gridmet  # netCDF4 is slow to import

    known = read_gridmet(paths, days, fires, config.ten_hour_offset_pct, notices, memo)
    return known, days.iloc[:0]


def _fill_gaps(
    days: pd.DataFrame,
    known: pd.DataFrame,
    patterns: Sequence[str],
    fires: Mapping[str, Fire],
    config: FuelConfig,
    notices: Notices,
) -> pd.DataFrame:
    """Give a day its own values, else the nearest day's (the earlier of two), else the fallback.

    A day that is `ahead`, and after the last that the files hold, takes that one however old.
    """
    known = known.astype({"fire_id": days.fire_id.dtype, "date": days.date.dtype})
    last = known.groupby("fire_id").date.max().reindex(days.fire_id).set_axis(days.index)
    sought = days.date.mask(days.ahead & (days.date > last), last)
    values = pd.merge_asof(
        days.assign(sought=sought).reset_index().sort_values("sought"),
        known.rename(columns={"date": "measured"}).sort_values("measured"),
        left_on="sought",
        right_on="measured",
        by="fire_id",
        direction="nearest",
        tolerance=pd.Timedelta(days=config.moisture_gap_days),
    )
    values = values.set_index("index").sort_index().set_axis(days.index)
    absent = values.measured.isna()
    for fire_id, dates in _dates_by_fire(values[~absent & (values.measured != values.date)]):
        message = f"{fires[fire_id].name}: has no moisture for {dates}; its nearest day's is used."
        notices.warn("moisture_borrowed", message, fire_id)
    for fire_id, dates in _dates_by_fire(values[absent]):
        name = fires[fire_id].name
        if config.moisture_fallback is None:
            raise InputError(
                f"{listed(patterns)}: fire '{name}' (id {fire_id}) has no moisture for "
                f"{dates}, nor within {config.moisture_gap_days} days. Add it there, or under "
                '[fuel] raise `moisture_gap_days` or set `moisture_fallback`, such as "dry".'
            )
        message = f"{name}: has no moisture for {dates}; `moisture_fallback` is used."
        notices.warn("moisture_fallback", message, fire_id)
    if config.moisture_fallback is not None:
        values.loc[absent, _MOISTURES] = fixed_moisture(config.moisture_fallback)
    return values[_MOISTURES]


def _dates_by_fire(days: pd.DataFrame) -> list[tuple[str, str]]:
    dates: dict[str, list[str]] = {}
    for fire_id, date in zip(days.fire_id, days.date.dt.strftime("%Y-%m-%d"), strict=True):
        dates.setdefault(fire_id, []).append(date)
    return [(fire_id, listed(texts)) for fire_id, texts in dates.items()]
