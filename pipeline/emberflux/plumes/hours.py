"""From local fire days to UTC hours."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC, timedelta
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from emberflux.config.model import DIURNAL_PROFILES, MAX_PERIOD_DAYS, ModelConfig
from emberflux.core.diurnal import diurnal_shares
from emberflux.core.errors import InputError
from emberflux.core.units import HOURS_PER_DAY, KG_PER_TONNE
from emberflux.plumes.feps import feps_shares, ignited_shares
from emberflux.plumes.fire_days import Labels, emitting, fire_days, members, once_per_inventory

if TYPE_CHECKING:
    from emberflux.inventory.inventory import Inventory

# Every zone is a whole number of quarter-hours from UTC, between 12 h behind and 14 h ahead.
_QUARTERS_PER_HOUR = 4
_REACH = np.arange(-14 * 60, 36 * 60, 60 // _QUARTERS_PER_HOUR).astype("timedelta64[m]")


@dataclass(frozen=True)
class _LocalDay:
    """The rows of one date in one time zone.

    `overlap[u, h]` is how much of local hour h, in hours, lies in the u-th UTC hour from `first`.
    `profile` has a line for each row, or one for all, scaled to add up to 1 over the real day.
    """

    rows: NDArray[np.intp]
    first: np.datetime64
    overlap: NDArray[np.float64]
    profile: NDArray[np.float64]

    @cached_property
    def times(self) -> NDArray[np.datetime64]:
        return self.first + np.arange(len(self.overlap))

    def shares(self, step: int) -> NDArray[np.float64]:
        """Return each row's share of its day in one of the UTC hours."""
        return self.profile @ self.overlap[step] if self._alike is None else self._alike[step]

    @cached_property
    def _alike(self) -> NDArray[np.float64] | None:
        """The shares by hour and row, in no more memory than one row's, if all have the same."""
        if len(self.profile) > 1:
            return None
        return np.broadcast_to(self.overlap @ self.profile.T, (len(self.overlap), len(self.rows)))


class Hours:
    """When each ledger row emits. Rows off the grid, or with nothing consumed, never do.

    `times` holds the start of every UTC hour of the period, which is a run of whole UTC `days`.
    """

    def __init__(self, local_days: list[_LocalDay], days: NDArray[np.datetime64], rows: int):
        self._local_days, self.days = local_days, days
        self.times = np.arange(days[0], days[-1] + np.timedelta64(1, "D"), dtype="datetime64[h]")
        self._rows = rows

    @cached_property
    def in_period(self) -> NDArray[np.float64]:
        """The share of each row's mass that is emitted within the period."""
        shares, first, last = np.zeros(self._rows), self.times[0], self.times[-1]
        for day in self._local_days:
            inside = (day.times >= first) & (day.times <= last)
            shares[day.rows] = 1 if inside.all() else day.profile @ (inside @ day.overlap)
        return shares

    @cached_property
    def _by_hour(self) -> dict[Any, list[tuple[_LocalDay, int]]]:
        by_hour = defaultdict(list)
        for day in self._local_days:
            for step, time in enumerate(day.times.tolist()):
                by_hour[time].append((day, step))
        return by_hour

    def at(self, time: np.datetime64) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
        """Return the rows that emit in the UTC hour from `time`, and their shares of their day."""
        active = self._by_hour.get(time.astype("datetime64[h]").item(), [])
        rows = np.concatenate([np.empty(0, np.intp), *(day.rows for day, _ in active)])
        share = np.concatenate([[], *(day.shares(step) for day, step in active)])
        emits = share > 0
        return rows[emits], share[emits]

    def pooled(self, label: Labels) -> tuple[Hours, Labels, Labels]:
        """Pool the rows that have the same label and the same hours.

        Return hours whose rows are the pools, each row's pool or -1, and one row of each pool.
        """
        pool_of_row, days, count = np.full(len(label), -1), [], 0
        for day in self._local_days:
            alike = len(day.profile) == 1
            pool, distinct = pd.factorize(label[day.rows] if alike else day.rows)
            pool_of_row[day.rows] = count + pool
            days.append(replace(day, rows=count + np.arange(len(distinct))))
            count += len(distinct)
        example = np.zeros(count + 1, np.intp)
        example[pool_of_row] = np.arange(len(label))
        return Hours(days, self.days, count), pool_of_row, example[:-1]


def check_hours(model: ModelConfig) -> None:
    """Refuse a diurnal profile that cannot be read."""
    if model.diurnal != "feps":
        _fixed_profile(model.diurnal)


def hourly_weights(inventory: Inventory, warn: bool = True) -> Hours:
    """Spread each row over UTC hours, and warn of any mass outside the period asked for."""
    hours = _hours(inventory)
    if warn:
        warn_outside_period(inventory, hours, hours.in_period, "hourly model files")
    return hours


def hours_within(inventory: Inventory, days: NDArray[np.datetime64]) -> Hours:
    """Spread each row over UTC hours, for a period that something other than the config sets."""
    return Hours(list(_local_days(inventory)), days, len(inventory.rows))


def mass_budget(inventory: Inventory, written: NDArray[np.float64]) -> dict[str, dict[str, float]]:
    """Say where the tables' CO and PM2.5 went, given the share of each row that was written."""
    on_grid = emitting(inventory)
    shares = {"written": written, "outside_period": on_grid - written, "off_grid": ~on_grid}
    parts = {part: inventory.emissions.summed(share) for part, share in shares.items()}
    return {
        f"{name}_kg": {part: float(own.mass_kg(name).sum()) for part, own in parts.items()}
        for name in ("CO", "PM25")
    }


def warn_outside_period(
    inventory: Inventory, hours: Hours, written: NDArray[np.float64], files: str
) -> None:
    """Warn if the share `written` of each row leaves out mass that is on the grid."""
    if np.array_equal(written, emitting(inventory)):
        return
    budget = mass_budget(inventory, written)["PM25_kg"]
    outside_kg = budget["outside_period"]
    on_grid_kg = outside_kg + budget["written"]
    if outside_kg > 1e-9 * on_grid_kg:
        inventory.notices.warn(
            "outside_period",
            f"{outside_kg / KG_PER_TONNE:,.3f} t of PM2.5 ({100 * outside_kg / on_grid_kg:.3g} % "
            f"of that on the grid) is emitted outside {hours.days[0]} to {hours.days[-1]} UTC and "
            f"is not in the {files}. Widen [model] start and end to include it.",
        )


@once_per_inventory
def _hours(inventory: Inventory) -> Hours:
    local_days = list(_local_days(inventory))
    return Hours(local_days, _period(local_days, inventory), len(inventory.rows))


def _local_days(inventory: Inventory) -> Iterator[_LocalDay]:
    table, line_of_row = fire_days(inventory)
    zones = [inventory.fires[fire_id].timezone for fire_id in table["fire_id"].tolist()]
    groups = table.assign(zone=zones).groupby(["zone", "date"])
    day_of_row = np.append(groups.ngroup().to_numpy(np.intp), -1)[line_of_row]
    model = inventory.config.model
    fixed = None if model.diurnal == "feps" else _fixed_profile(model.diurnal)[None]
    keys = groups.size().index
    for (zone, day), rows in zip(keys, members(day_of_row, len(keys)), strict=True):
        profile = _feps_profile(inventory.rows.iloc[rows], model) if fixed is None else fixed
        first, overlap = _overlap(zone, np.datetime64(day, "D"))
        yield _LocalDay(rows, first, overlap, _fit_to_day(profile, overlap.sum(axis=0)))


def _overlap(zone: str, day: np.datetime64) -> tuple[np.datetime64, NDArray[np.float64]]:
    """Return a local day's first UTC hour, and how its clock hours fall into UTC hours."""

    def offsets(utc: NDArray[np.datetime64]) -> tuple[Any, ...]:
        times = (time.replace(tzinfo=UTC) for time in utc.tolist())
        return tuple(time.astimezone(ZoneInfo(zone)).utcoffset() for time in times)

    ends = offsets(day + _REACH[[0, -1]])
    first, overlap = _overlap_at(ends[:1] if ends[0] == ends[1] else offsets(day + _REACH))
    return day + first, overlap


@lru_cache(maxsize=256)
def _overlap_at(offsets: tuple[timedelta, ...]) -> tuple[np.timedelta64, NDArray[np.float64]]:
    """Take a zone's offset at each time of _REACH, or one for all."""
    local_hours = (_REACH + np.array(offsets, "m8[s]")) // np.timedelta64(1, "h")
    today = (local_hours >= 0) & (local_hours < HOURS_PER_DAY)
    utc_hours = _REACH[today] // np.timedelta64(1, "h")
    overlap = np.zeros((utc_hours[-1] - utc_hours[0] + 1, HOURS_PER_DAY))
    np.add.at(overlap, (utc_hours - utc_hours[0], local_hours[today]), 1 / _QUARTERS_PER_HOUR)
    return np.timedelta64(utc_hours[0], "h"), overlap


def _fit_to_day(profile: NDArray[np.float64], duration_h: NDArray[np.float64]) -> NDArray[Any]:
    """Scale profiles to a day of 23, 24 or 25 hours.

    One that lies wholly in the hour which the clocks skip moves to the next hour.
    """
    skipped = profile @ duration_h == 0
    profile = np.where(skipped[:, None], np.roll(profile, 1, axis=1), profile)
    return profile / (profile @ duration_h)[:, None]


def _fixed_profile(diurnal: str) -> NDArray[np.float64]:
    if diurnal in DIURNAL_PROFILES:
        return diurnal_shares(diurnal)
    from emberflux.inputs.models.profiles import read_diurnal_profile

    return read_diurnal_profile(diurnal)


def _feps_profile(rows: pd.DataFrame, model: ModelConfig) -> NDArray[np.float64]:
    residual_kg = (rows["residual_wood_kg"] + rows["residual_duff_kg"]).to_numpy()
    return feps_shares(
        ignited_shares(model.ignition_hours, (rows["fire_type"] == "wildfire").to_numpy()),
        rows["flaming_kg"].to_numpy(),
        np.maximum(rows["smoldering_kg"].to_numpy() - residual_kg, 0),
        residual_kg,
        rows["moisture_duff_pct"].to_numpy(float),
    )


def _period(local_days: list[_LocalDay], inventory: Inventory) -> NDArray[np.datetime64]:
    """Return the UTC days asked for; an end left open reaches as far as anything burns."""
    model = inventory.config.model
    burning = [day.times[(day.overlap @ day.profile.sum(axis=0)) > 0] for day in local_days]
    if burning:
        reach = np.timedelta64(int(model.cmaq_records == "centred"), "h")
        times = np.concatenate(burning)
        span = np.array([times.min() - reach, times.max() + reach], "datetime64[D]")
    else:
        span = _quiet_span(inventory)
    first = np.datetime64(model.start) if model.start else span.min()
    last = np.datetime64(model.end) if model.end else max(span.max(), first)
    days = np.arange(min(first, last), last + np.timedelta64(1, "D"))
    if len(days) > MAX_PERIOD_DAYS:
        raise InputError(
            f"The model files would cover {days[0]} to {days[-1]}, more than the limit of "
            f"{MAX_PERIOD_DAYS} days. Choose a period with [model] start and end."
        )
    return days


def _quiet_span(inventory: Inventory) -> NDArray[np.datetime64]:
    """Return dates that bound a period in which nothing emits."""
    grown = inventory.rows["date"].to_numpy().astype("datetime64[D]")
    span = np.append(np.array(inventory.idle_days, "datetime64[D]"), grown)
    if not len(span):
        raise InputError(
            "There is no fire, and so nothing says which days the model files are for. "
            "Set [model] start and end."
        )
    return span
