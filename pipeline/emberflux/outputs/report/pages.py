"""Writing the report's pages. Each holds its own styles, pictures and script."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import jinja2

from emberflux.config.root import Config
from emberflux.core.files import file_stem
from emberflux.core.fires import Fire
from emberflux.core.numbers import rounded
from emberflux.core.threads import in_background
from emberflux.emissions.species import ALWAYS_REPORTED
from emberflux.grids.grid import Grid
from emberflux.inventory.inventory import Inventory
from emberflux.outputs.record import read_record
from emberflux.outputs.report import charts, display, methods, sections
from emberflux.outputs.report.bars import Series
from emberflux.outputs.report.display import SYSTEMS, Units
from emberflux.outputs.report.grid_map import draw_grid
from emberflux.outputs.report.pictures import Pictures, draw_fire
from emberflux.outputs.report.scope import Scope, read_tables
from emberflux.outputs.stored import read_run_table
from emberflux.plumes.fire_days import once_per_inventory

INDEX_NAME = "index.html"
_MOST_FIRES_LISTED = 2000
_MOST_THREADS = 2  # each holds a large fire's pixels

# Draws a fire's maps, given its id, its periods of growth and the units.
MapSource = Callable[[str, list[Series], Units], Pictures | None]


def check(config: Config, grid: Grid, fires: Mapping[str, Fire]) -> None:
    """Accept every run."""


@once_per_inventory
def get_ready(inventory: Inventory, folder: Path) -> tuple[Scope, dict[str, Pictures | None]]:
    """Read the tables, as `emberflux report` does, and draw the maps of the largest fires."""
    settings, has_draws = inventory.config.report, inventory.uncertainty is not None
    run = read_tables(folder.parent, inventory.emissions.species, has_draws)
    units, largest = SYSTEMS[settings.units], run.fires["fire_id"].head(settings.fire_pages)

    def pictures(fire_id: str) -> Pictures | None:
        if not (periods := charts.growth_periods(run.only(fire_id))):
            return None
        days = [(period.label, period.colour, period.values.index.tolist()) for period in periods]
        return inventory.memo.recall(
            lambda: draw_fire(inventory.fire_maps(fire_id), periods, units),
            *("pictures", inventory.ledger_keys[fire_id], days, units),
        )

    with in_background(_MOST_THREADS) as submit:
        drawn = {fire_id: submit(pictures, fire_id) for fire_id in largest}
    return run, {fire_id: each.result() for fire_id, each in drawn.items()}


def write(inventory: Inventory, folder: Path) -> dict[str, Any]:
    (run, pictures), units = get_ready(inventory, folder), inventory.config.report.units
    run = replace(run, record=read_record(folder.parent))
    write_index(run, folder.parent, SYSTEMS[units], set(pictures), folder)
    for fire_id in pictures:
        write_fire_page(run, fire_id, SYSTEMS[units], lambda key, *_: pictures[key], folder)
    return {"units": units}


def page_name(fire_id: str) -> str:
    return f"{file_stem(fire_id)}.html"


def write_index(
    run: Scope, run_folder: Path, units: Units, with_pages: Collection[str], folder: Path
) -> None:
    if run.fires.empty:
        page = _templates().get_template("no_fires.html")
        text = page.render(record=run.record, warnings=sections.warning_groups(run.record))
        (folder / INDEX_NAME).write_text(text, encoding="utf-8", errors="replace")
        return
    regions = None
    if run.record["config"]["output"].get("regions"):
        columns = ["region", "region_name", *sections.SUMMED]
        regions = sections.by_region(read_run_table(run_folder, "regions", columns))
    cells = read_run_table(run_folder, "cells", ["row", "col", "PM25_kg"])
    causes = []
    if run.record["uncertainty"]:
        columns = ["quantity", "source", "share"]
        shares = read_run_table(run_folder, "uncertainty/variance_shares", columns)
        causes = sections.variance_shares(shares)
    listed = run.fires["fire_id"].isin([*run.fires["fire_id"][:_MOST_FIRES_LISTED], *with_pages])
    _write(
        folder / INDEX_NAME,
        "index.html",
        run,
        units,
        fires=run.fires[listed],
        pages={fire_id: page_name(fire_id) for fire_id in with_pages},
        grid=draw_grid(run, cells, units),
        chart=charts.run_chart(run, units),
        months=sections.by_month(run),
        regions=regions,
        causes=causes,
        budget=sections.area_budget(run.record["budget"]["area"], units),
        warnings=sections.warning_groups(run.record),
    )


def write_fire_page(
    run: Scope, fire_id: str, units: Units, draw: MapSource | None, folder: Path
) -> None:
    """Without `draw`, the page says that its maps could not be drawn."""
    scope = run.only(fire_id)
    fire, periods = scope.fires.iloc[0].to_dict(), charts.growth_periods(scope)
    _write(
        folder / page_name(fire_id),
        "fire.html",
        scope,
        units,
        fire=fire,
        periods=periods,
        pictures=draw(fire_id, periods, units) if draw and periods else None,
        charts=charts.fire_charts(scope, periods, units),
        budget=sections.area_budget(fire, units),
        warnings=sections.warning_groups(run.record, fire_id),
    )


def _write(path: Path, template: str, scope: Scope, units: Units, **content: Any) -> None:
    page = (
        _templates()
        .get_template(template)
        .render(
            scope=scope,
            record=scope.record,
            units=units,
            period=display.period_label(scope.days["date"].min(), scope.days["date"].max()),
            totals=sections.totals(scope),
            vegetation=sections.vegetation(scope),
            factors=sections.factor_rows(scope),
            methods=methods.methods_paragraph(scope),
            references=methods.references(scope),
            **content,
        )
    )
    path.write_text(page, encoding="utf-8", errors="replace")


@cache
def _templates() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        auto_reload=False,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.globals.update(DATING=methods.DATING, MAIN=ALWAYS_REPORTED, INDEX_NAME=INDEX_NAME)
    templates.filters.update(
        day=display.day_label,
        degrees=display.degrees,
        fixed=display.fixed,
        percent=display.percent,
        rounded=rounded,
        number=lambda value, unit: unit.number(value),
        species=display.species_label,
        at=lambda position: f"{position:.1f}",
    )
    return templates
