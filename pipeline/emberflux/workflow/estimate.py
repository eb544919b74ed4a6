"""From the ledger to the inventory: batches of fires under dask, and their parts joined."""

import uuid
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from emberflux.config.base import Section
from emberflux.config.root import Config
from emberflux.config.uncertainty import UncertaintyConfig
from emberflux.core.formats import FORMATS
from emberflux.core.memo import Memo, digest
from emberflux.core.tasks import OnResult, run_graph
from emberflux.core.threads import in_background
from emberflux.core.units import M2_PER_HA
from emberflux.emissions.emit import Emissions
from emberflux.inventory import tables
from emberflux.inventory.budget import area_budget
from emberflux.inventory.inventory import Inventory
from emberflux.inventory.largest import perhaps_largest
from emberflux.inventory.regions import region_tables, row_counties
from emberflux.outputs.columns import rows_needed
from emberflux.overlay.store import StoredLedger
from emberflux.plumes.placing import Placing
from emberflux.uncertainty.monte_carlo import combine_batches
from emberflux.workflow import gaps
from emberflux.workflow.batches import (
    IN_EMISSIONS,
    Batch,
    Part,
    Recipe,
    burn_batch,
    joined_columns,
    joined_emissions,
    split_period,
)
from emberflux.workflow.period import Period, survey_period
from emberflux.workflow.prepare import Plan
from emberflux.workflow.regions import Places

_DRAWS_FOR_A_REPORT = 1000
_MOST_READERS = 4


def estimate(
    plan: Plan,
    stored: StoredLedger,
    folder: Path,
    places: Places,
    inputs: list[dict[str, Any]],
    memo: Memo,
    client: Any,
    on_progress: Callable[[int, int], None],
) -> Inventory:
    config, grid, notices = plan.config, plan.overlay.grid, plan.notices
    period, settings = survey_period(stored, plan, memo), _draws(config)
    maps_each_fire = any(FORMATS[name].maps_each_fire for name in config.output.formats)
    if not (maps_each_fire or config.model.ff10_filter):
        plan.release_outlines(but=_on_report_pages(period, config))
    needed, model = rows_needed(config), config.model
    recipe = Recipe(
        fuel=config.fuel,
        uncertainty=settings,
        fills_unmapped=config.landscape.fill_unmapped,
        has_severity=config.landscape.severity is not None,
        by_zone=places.regions is not None,
        needed=needed,
        placing=Placing(
            grid, model.front_gap_m if needed.has_fronts else None, model.mask_margin_m
        ),
        legends=plan.legends,
        fuelbeds=plan.fuelbeds,
        factors=plan.factors,
    )
    batches = split_period(period, plan.fires, settings is not None)
    shared = _recipe_digest(recipe, config, inputs)

    def recall(batch: Batch) -> tuple[str, Part | None]:
        key = memo.key("burn", shared, *batch.ingredients())
        return key, memo.get(key)

    with in_background(_MOST_READERS) as submit:
        recalled = [submit(recall, batch) for batch in batches]
    keys, parts = map(list, zip(*(each.result() for each in recalled), strict=True))
    on_progress(0, len(parts))

    def keep(numbered: tuple[int, Part]) -> None:
        number, parts[number] = numbered
        memo.put(keys[number], parts[number])
        on_progress(sum(part is not None for part in parts), len(parts))

    _burn({n: batch for n, batch in enumerate(batches) if parts[n] is None}, recipe, client, keep)

    def joined(table: str) -> pd.DataFrame:
        return pd.concat([getattr(part, table) for part in parts], ignore_index=True)

    for part in parts:
        notices.extend(part.notices)
    rows, emissions = _burned_rows(parts, plan)
    fire_totals = joined("fire_totals")
    fire_totals["evidence"] = [plan.fires[fire_id].evidence for fire_id in fire_totals["fire_id"]]
    fire_totals["landfire_edition"] = fire_totals["fire_id"].map(stored.editions).astype("Int64")
    regions = region_days = None
    if places.regions is not None:
        regions, region_days = region_tables(joined("zone_days"), places.regions, notices)
    outside_ha = period.before_ha.add(period.after_ha, fill_value=0)
    draws = [part.draws for part in parts if part.draws]
    return Inventory(
        config=config,
        grid=grid,
        fires=plan.fires,
        rows=rows,
        emissions=emissions,
        fire_days=tables.with_user_columns(joined("fire_days"), period.daily.user_columns),
        fire_totals=fire_totals,
        fire_cover=joined_columns([part.fire_cover for part in parts]),
        cell_totals=tables.cells_table(joined("cell_totals"), grid),
        area_budget=area_budget(fire_totals, period.perimeter_ha, outside_ha),
        uncertainty=combine_batches(draws, config.fuel, settings) if settings else None,
        notices=notices,
        folder=folder,
        fire_maps=partial(plan.fire_maps, rows=rows),
        counties=None if places.counties is None else row_counties(rows, places.counties),
        memo=memo,
        ledger_keys=stored.keys,
        regions=regions,
        region_days=region_days,
    )


def _burn(batches: dict[int, Batch], recipe: Recipe, client: Any, keep: OnResult) -> None:
    """Arguments are bound with `partial`, so that dask does not search them for keys."""
    name = f"burn-{uuid.uuid4().hex}"
    graph = {(name, n): (partial(_numbered, n, batch, recipe),) for n, batch in batches.items()}
    run_graph(graph, list(graph), client, keep)


def _numbered(number: int, batch: Batch, recipe: Recipe) -> tuple[int, Part]:
    return number, burn_batch(batch, recipe)


def _recipe_digest(recipe: Recipe, config: Config, inputs: list[dict[str, Any]]) -> str:
    """The legends, fuelbeds and factors follow from the release, the settings and their files.

    Moisture files are left out, since each batch holds the values that it takes from them.
    """
    made_from = ("fuel.", "emissions.", "landscape.vegetation_scheme")
    files = [
        one
        for one in inputs
        if one["role"].startswith(made_from) and one["role"] != "fuel.moisture"
    ]
    settings = [
        (section, sorted(section.model_fields_set)) if isinstance(section, Section) else section
        for section in (recipe.fuel, config.emissions, recipe.uncertainty)
    ]
    switches = recipe.fills_unmapped, recipe.has_severity, recipe.by_zone, recipe.needed
    places = (
        recipe.placing.grid.describe(),
        recipe.placing.front_gap_m,
        recipe.placing.mask_margin_m,
    )
    return digest(
        settings, switches, places, [(one.scheme, one.label) for one in recipe.legends], files
    )


def _burned_rows(parts: list[Part], plan: Plan) -> tuple[pd.DataFrame, Emissions]:
    """The rows and the emissions share the masses that both hold."""
    rows = [part.rows for part in parts]
    emissions = joined_emissions([part.fuel for part in parts], plan.factors)
    shared = {name: emissions.fuel_kg[phase] for name, phase in IN_EMISSIONS.items()}
    table = pd.DataFrame(dict(joined_columns(rows).items()) | shared, copy=False)
    gaps.warn_of_other_gaps(table, plan)
    emissions.warn(plan.notices)
    return table, emissions


def _on_report_pages(period: Period, config: Config) -> set[str]:
    area_ha = period.ground.groupby("fire_id")["area_m2"].sum() / M2_PER_HA
    return perhaps_largest(area_ha, config.report.fire_pages)


def _draws(config: Config) -> UncertaintyConfig | None:
    settings = config.uncertainty
    if settings.draws is None and "report" in config.output.formats:
        settings = settings.model_copy(update={"draws": _DRAWS_FOR_A_REPORT})
    return settings if settings.draws else None
