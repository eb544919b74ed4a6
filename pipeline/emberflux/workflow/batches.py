"""A batch of whole fires, from the ledger to its part of the inventory: one dask task."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from emberflux.config.fuel import FuelConfig
from emberflux.config.uncertainty import UncertaintyConfig
from emberflux.consumption.ledger import consume_ledger
from emberflux.core.batching import batch_numbers
from emberflux.core.errors import Notice, Notices
from emberflux.core.fires import Fire
from emberflux.core.memory import release_memory
from emberflux.core.threads import limited_threads
from emberflux.emissions.emit import Emissions, emit
from emberflux.emissions.factors import Factors
from emberflux.fuels.assign import assign_fuelbeds
from emberflux.fuels.conditions import DailyConditions, attach_conditions
from emberflux.fuels.legends import Legend
from emberflux.inventory import tables
from emberflux.inventory.regions import zone_days_table
from emberflux.outputs.columns import RowsNeeded
from emberflux.overlay.fill import fill_unmapped
from emberflux.plumes.placing import Placing
from emberflux.plumes.pooling import pooled
from emberflux.uncertainty.monte_carlo import BatchDraws, draw_batch
from emberflux.workflow.period import Period

ROWS_PER_BATCH = 18_000
_ROWS_PER_FIRE = 60  # its draws take about as long as this many rows
_WORTH_RELEASING_BYTES = 2**24
# The columns that are rows of `Emissions.fuel_kg`.
IN_EMISSIONS = {"flaming_kg": 0, "residual_wood_kg": 2, "residual_duff_kg": 3}
_NARROW = {"col": np.int32, "row": np.int32, "zone": np.int16, "missing": np.int8}

Column = Any  # an array of NumPy's or of pandas'


@dataclass(frozen=True)
class Recipe:
    """What every batch shares. `uncertainty` is None for no draws."""

    fuel: FuelConfig
    uncertainty: UncertaintyConfig | None
    fills_unmapped: bool
    has_severity: bool
    by_zone: bool
    needed: RowsNeeded
    placing: Placing
    legends: list[Legend]
    fuelbeds: pd.DataFrame
    factors: Factors


class Batch(NamedTuple):
    """`ledger` has every day of its fires, and `days` their conditions on those of the period.

    The fires are stripped of their outlines. `before_ha` is their sizes as the period begins.
    """

    ledger: pd.DataFrame
    fires: dict[str, Fire]
    days: pd.DataFrame
    before_ha: pd.Series

    def ingredients(self) -> tuple[object, ...]:
        return self.ledger, self.fires, self.days.reset_index(), self.before_ha


class Part(NamedTuple):
    """A batch's share of each table. The longest are held as loose columns.

    `fuel` holds the rows' Emissions, less their factors, and `rows` do not repeat its masses.
    """

    rows: dict[str, Column]
    fuel: dict[str, Any]
    fire_days: pd.DataFrame
    fire_totals: pd.DataFrame
    fire_cover: dict[str, Column]
    cell_totals: pd.DataFrame
    zone_days: pd.DataFrame | None
    draws: BatchDraws | None
    notices: list[Notice]


def split_period(period: Period, fires: Mapping[str, Fire], has_draws: bool) -> list[Batch]:
    """Cut the ledger, between fires, into at least one batch."""
    sizes = period.ledger.groupby("fire_id", sort=False).size()
    numbers = batch_numbers(sizes.index, sizes + _ROWS_PER_FIRE * has_draws, ROWS_PER_BATCH)
    days, batches, start = period.daily.table, list[Batch](), 0
    day_numbers = numbers[sizes.index.get_indexer(days.index.get_level_values("fire_id"))]
    for number in range(numbers.max(initial=0) + 1):
        own = sizes[numbers == number]
        rows = period.ledger.iloc[start : (start := start + own.sum())]
        bare = {key: replace(fires[key], perimeters=(), reports=(), burns=()) for key in own.index}
        before_ha = period.before_ha.reindex(own.index, fill_value=0.0)
        batches.append(Batch(rows, bare, days[day_numbers == number], before_ha))
    return batches


@limited_threads(1)  # the batches share the cores among them
def burn_batch(batch: Batch, recipe: Recipe) -> Part:
    fuel, fires, notices = recipe.fuel, batch.fires, Notices()
    rows = _with_fuel(batch, recipe, notices)
    rows = consume_ledger(rows, recipe.fuelbeds, fuel, notices)
    emissions = emit(rows, recipe.factors, Notices())  # it warns once, for the whole run
    draws = None
    if recipe.uncertainty:
        draws = draw_batch(rows, emissions, recipe.fuelbeds, fuel, recipe.uncertainty)
    amounts = tables.row_amounts(rows, emissions)
    fire_days = tables.fire_days_table(rows, amounts, fires, batch.before_ha)
    kept, kept_emissions = _for_writers(rows, emissions, recipe)
    return Part(
        rows=_compact(kept),
        fuel={name: value for name, value in vars(kept_emissions).items() if name != "factors"},
        fire_days=fire_days,
        fire_totals=tables.fires_table(rows, amounts, fires, fire_days),
        fire_cover=_compact(tables.fire_cover_table(rows, amounts, fires, recipe.fuelbeds)),
        cell_totals=tables.cell_sums(rows, amounts, emissions.species),
        zone_days=zone_days_table(rows, amounts) if recipe.by_zone else None,
        draws=draws,
        notices=list(notices),
    )


def _for_writers(
    rows: pd.DataFrame, emissions: Emissions, recipe: Recipe
) -> tuple[pd.DataFrame, Emissions]:
    if "front" in recipe.needed.columns:
        rows = recipe.placing.placed(rows)
    rows = rows[[name for name in recipe.needed.columns if name not in IN_EMISSIONS]]
    if recipe.needed.may_pool:
        rows, emissions = pooled(rows, emissions, recipe.placing.grid)
    return rows.astype({name: kind for name, kind in _NARROW.items() if name in rows}), emissions


def _with_fuel(batch: Batch, recipe: Recipe, notices: Notices) -> pd.DataFrame:
    """Ground is filled before the period is cut, so that it takes the whole fire's mean."""

    def assign(ledger: pd.DataFrame) -> pd.DataFrame:  # its warnings were given for the whole run
        legends, fuelbeds = recipe.legends, recipe.fuelbeds
        return assign_fuelbeds(ledger, batch.fires, legends, fuelbeds, recipe.fuel, None)

    ledger = batch.ledger.assign(filled=False)
    if recipe.fills_unmapped:
        ledger = fill_unmapped(ledger, assign(ledger)["ground"].to_numpy())
    dates = batch.days.index.get_level_values("date")
    rows, _ = attach_conditions(
        assign(ledger[ledger["date"].between(dates.min(), dates.max())]),
        batch.fires,
        recipe.fuel,
        notices,
        has_severity_layer=recipe.has_severity,
        daily=DailyConditions(batch.days, pd.DataFrame()),
    )
    return rows


def _compact(table: pd.DataFrame) -> dict[str, Column]:
    """Return copies, which can be freed one by one. Text takes a byte or two as categories."""
    columns: dict[str, Column] = {}
    for name, column in table.items():
        if pd.api.types.is_string_dtype(column):
            columns[name] = column.astype("category").array
        else:
            is_plain = isinstance(column.dtype, np.dtype)
            columns[name] = column.to_numpy(copy=True) if is_plain else column.array.copy()
    return columns


def joined_columns(tables: list[dict[str, Column]]) -> pd.DataFrame:
    """Empty the parts' tables a column at a time, so that they are never held twice."""
    columns: dict[str, Any] = {}
    for name in list(tables[0]):
        pieces = [table.pop(name) for table in tables]
        if isinstance(pieces[0], np.ndarray):
            columns[name] = np.concatenate(pieces)
        elif isinstance(pieces[0], pd.Categorical):
            columns[name] = union_categoricals(pieces, sort_categories=True)
        else:
            columns[name] = pd.concat(map(pd.Series, pieces), ignore_index=True)
        if columns[name].nbytes > _WORTH_RELEASING_BYTES:
            release_memory()
    return pd.DataFrame(columns, copy=False)


def joined_emissions(fuels: list[dict[str, Any]], factors: Factors) -> Emissions:
    """Empty each part of its masses as they are copied, so that they are never held twice."""
    factor_group = np.concatenate([fuel.pop("factor_group") for fuel in fuels])
    fuel_kg, start, unreleased = np.empty((len(fuels[0]["fuel_kg"]), len(factor_group))), 0, 0
    for fuel in fuels:
        count, unreleased = fuel["fuel_kg"].shape[1], unreleased + fuel["fuel_kg"].nbytes
        fuel_kg[:, start : (start := start + count)] = fuel.pop("fuel_kg")
        if unreleased > 4 * _WORTH_RELEASING_BYTES:
            unreleased = 0
            release_memory()
    burned, with_duff = (
        tuple(sorted({group for fuel in fuels for group in fuel[name]}))
        for name in ("groups_burned", "groups_with_duff")
    )
    return Emissions(factors, fuel_kg, factor_group, burned, with_duff)
