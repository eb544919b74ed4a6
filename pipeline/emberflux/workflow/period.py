"""The ledger's rows that a run counts, and the warnings that take all of its fires to give."""

from dataclasses import dataclass

import pandas as pd

from emberflux.core.errors import Notices
from emberflux.core.memo import Memo
from emberflux.core.units import M2_PER_HA
from emberflux.fuels.assign import assign_fuelbeds
from emberflux.fuels.conditions import DailyConditions, daily_conditions
from emberflux.overlay.cells import counted_from_corner
from emberflux.overlay.store import StoredLedger
from emberflux.progression.forecast import extend_growth
from emberflux.workflow import gaps
from emberflux.workflow.fire_warnings import warn_of_records
from emberflux.workflow.prepare import Plan

_KIND_OF_GROUND = ["fire_id", "cover_layer", "cover_code", "missing", "already_burned"]


@dataclass(frozen=True)
class Period:
    """`ledger` has every day of each fire that grew in the period, in order of fire.

    `ground` is the period's rows alone, summed by fire and kind of ground, with their fuelbeds.
    The areas are by fire: inside its perimeters, and grown before and after the period.
    """

    ledger: pd.DataFrame
    ground: pd.DataFrame
    daily: DailyConditions
    perimeter_ha: pd.Series
    before_ha: pd.Series
    after_ha: pd.Series


def survey_period(stored: StoredLedger, plan: Plan, memo: Memo) -> Period:
    """Refuse what cannot be burned, and warn of what is doubtful, before any fuel is."""
    config, notices = plan.config, plan.notices
    gaps.warn_of_later_edition(plan)
    warn_of_records(stored.rows, stored.perimeter_m2, plan)
    ledger, added_m2 = extend_growth(
        stored.rows, stored.perimeter_m2, plan.fires, plan.progressions, config.dating, notices
    )
    if added_m2:
        ledger = ledger.sort_values("fire_id", kind="stable", ignore_index=True)
    ledger = counted_from_corner(ledger, plan.overlay.grid)
    whole_m2 = {
        fire_id: m2 + added_m2.get(fire_id, 0) for fire_id, m2 in stored.perimeter_m2.items()
    }
    first, last = plan.period
    before, after = ledger["date"] < first, ledger["date"] > last
    before_ha, after_ha = (
        ledger["area_m2"][side].groupby(ledger["fire_id"][side]).sum() / M2_PER_HA
        for side in (before, after)
    )
    inside = ledger[~(before | after)]
    if inside.empty and len(ledger):
        notices.warn(
            "no_fires",
            "No fire grew between [fires] start and end, so every output is zero. The growth found "
            f"is from {ledger['date'].min():%Y-%m-%d} to {ledger['date'].max():%Y-%m-%d}.",
        )
    if len(inside) < len(ledger):
        ledger = ledger[ledger["fire_id"].isin(inside["fire_id"].unique())]
    ground = _ground(inside, plan, notices)
    gaps.warn_of_missing_canopy(ground, plan)
    fills = config.landscape.fill_unmapped
    gaps.refuse_nothing_mapped(_ground(ledger, plan, None) if fills else ground, plan)
    return Period(
        ledger=ledger,
        ground=ground,
        daily=daily_conditions(inside, plan.fires, config.fuel, notices, memo),
        perimeter_ha=pd.Series(whole_m2, dtype=float) / M2_PER_HA,
        before_ha=before_ha,
        after_ha=after_ha,
    )


def _ground(ledger: pd.DataFrame, plan: Plan, notices: Notices | None) -> pd.DataFrame:
    kinds = ledger.groupby(_KIND_OF_GROUND, as_index=False).agg(
        date=("date", "min"),
        last_date=("date", "max"),
        area_m2=("area_m2", "sum"),
        canopy_fuel_kg=("canopy_fuel_kg", "sum"),
    )
    return assign_fuelbeds(
        kinds, plan.fires, plan.legends, plan.fuelbeds, plan.config.fuel, notices
    )
