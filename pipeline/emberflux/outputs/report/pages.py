"""Writing the report's pages. Each holds its own styles, pictures and script."""

from collections.abc import Callable, Collection, Mapping
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import jinja2

from emberflux.config.root import Config
from emberflux.core.files import file_stem
from emberflux.core.fires import Fire
from emberflux.core.numbers import rounded
from emberflux.emissions.species import ALWAYS_REPORTED
from emberflux.grids.grid import Grid
from emberflux.inventory.inventory import Inventory
from emberflux.outputs.record import describe_run, read_record
from emberflux.outputs.report import charts, display, methods, sections
from emberflux.outputs.report.bars import Series
from emberflux.outputs.report.display import SYSTEMS, Units
from emberflux.outputs.report.grid_map import draw_grid
from emberflux.outputs.report.pictures import Pictures, draw_fire
from emberflux.outputs.report.scope import Scope, scope_of
from emberflux.plumes.fire_days import once_per_inventory

INDEX_NAME = "index.html"
_MOST_FIRES_LISTED = 2000

# Draws a fire's maps, given its id, its periods of growth and the units.
MapSource = Callable[[str, list[Series], Units], Pictures]


class Draft(NamedTuple):
    """The index, or a fire's page, less what only the finished record tells, such as warnings."""

    template: jinja2.Template
    fire_id: str | None
    scope: Scope
    content: dict[str, Any]

    def write(self, record: dict[str, Any], folder: Path) -> None:
        warnings = sections.warning_groups(record, self.fire_id)
        page = self.template.render(
            self.content, scope=self.scope, record=record, warnings=warnings
        )
        name = INDEX_NAME if self.fire_id is None else page_name(self.fire_id)
        (folder / name).write_text(page, encoding="utf-8", errors="replace")


def check(config: Config, grid: Grid, fires: Mapping[str, Fire]) -> None:
    """Accept every run."""


@once_per_inventory
def get_ready(inventory: Inventory) -> list[Draft]:
    """Draft the index and the pages of the largest fires, from the record as it is so far."""
    record = describe_run(inventory, budget={"area": inventory.area_budget})
    run, settings = scope_of(inventory, record), inventory.config.report
    units, largest = SYSTEMS[settings.units], run.fires["fire_id"].head(settings.fire_pages)

    def pictures(fire_id: str, periods: list[Series], units: Units) -> Pictures:
        days = [(period.label, period.colour, period.values.index.tolist()) for period in periods]
        return inventory.memo.recall(
            lambda: draw_fire(inventory.fire_maps(fire_id), periods, units),
            *("pictures", inventory.ledger_keys[fire_id], days, units),
        )

    pages = [_fire_page(run, fire_id, units, pictures) for fire_id in largest]
    return [_index(run, units, set(largest)), *pages]


def write(inventory: Inventory, folder: Path) -> dict[str, Any]:
    record = read_record(folder.parent)
    for draft in get_ready(inventory):
        draft.write(record, folder)
    return {"units": inventory.config.report.units}


def page_name(fire_id: str) -> str:
    return f"{file_stem(fire_id)}.html"


def write_index(run: Scope, units: Units, with_pages: Collection[str], folder: Path) -> None:
    _index(run, units, with_pages).write(run.record, folder)


def write_fire_page(
    run: Scope, fire_id: str, units: Units, draw: MapSource | None, folder: Path
) -> None:
    """Without `draw`, the page says that its maps could not be drawn."""
    _fire_page(run, fire_id, units, draw).write(run.record, folder)


def _index(run: Scope, units: Units, with_pages: Collection[str]) -> Draft:
    if run.fires.empty:
        return Draft(_templates().get_template("no_fires.html"), None, run, {})
    regions = None
    if run.record["config"]["output"].get("regions"):
        regions = sections.by_region(
            run.table("regions", ["region", "region_name", *sections.SUMMED])
        )
    causes = []
    if run.record["uncertainty"]:
        shares = run.table("uncertainty/variance_shares", ["quantity", "source", "share"])
        causes = sections.variance_shares(shares)
    listed = run.fires["fire_id"].isin([*run.fires["fire_id"][:_MOST_FIRES_LISTED], *with_pages])
    return _draft(
        "index.html",
        None,
        run,
        units,
        fires=run.fires[listed],
        pages={fire_id: page_name(fire_id) for fire_id in with_pages},
        grid=draw_grid(run, run.table("cells", ["row", "col", "PM25_kg"]), units),
        chart=charts.run_chart(run, units),
        months=sections.by_month(run),
        regions=regions,
        causes=causes,
        budget=sections.area_budget(run.record["budget"]["area"], units),
    )


def _fire_page(run: Scope, fire_id: str, units: Units, draw: MapSource | None) -> Draft:
    scope = run.only(fire_id)
    fire, periods = scope.fires.iloc[0].to_dict(), charts.growth_periods(scope)
    return _draft(
        "fire.html",
        fire_id,
        scope,
        units,
        fire=fire,
        periods=periods,
        pictures=draw(fire_id, periods, units) if draw and periods else None,
        charts=charts.fire_charts(scope, periods, units),
        budget=sections.area_budget(fire, units),
    )


def _draft(template: str, fire_id: str | None, scope: Scope, units: Units, **content: Any) -> Draft:
    content |= {
        "units": units,
        "period": display.period_label(scope.days["date"].min(), scope.days["date"].max()),
        "totals": sections.totals(scope),
        "vegetation": sections.vegetation(scope),
        "factors": sections.factor_rows(scope),
        "methods": methods.methods_paragraph(scope),
        "references": methods.references(scope),
    }
    return Draft(_templates().get_template(template), fire_id, scope, content)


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
