"""What a run would work from, found without running it."""

from dataclasses import dataclass

import pandas as pd

from emberflux.core.errors import Notice
from emberflux.core.failures import explaining_failures
from emberflux.core.memo import Memo
from emberflux.core.threads import limited_threads
from emberflux.core.units import M2_PER_HA
from emberflux.inputs.config_file import ConfigSource, load_config
from emberflux.inputs.rasters.landscape import describe
from emberflux.inventory.ranking import ranked
from emberflux.overlay.ledger import build_ledger
from emberflux.workflow.period import survey_period
from emberflux.workflow.prepare import Plan, prepare
from emberflux.workflow.regions import with_zones


@dataclass(frozen=True)
class Findings:
    """`lines` are by heading. `fires` has each fire's dates, edition, area and mapped share."""

    lines: dict[str, list[str]]
    fires: pd.DataFrame
    warnings: list[Notice]


@explaining_failures()
def check(config: ConfigSource) -> Findings:
    """Recognise the inputs and lay the fires over the rasters. Nothing is burned or written."""
    settings = load_config(config)
    with limited_threads(settings.compute.threads):
        return _findings(with_zones(prepare(settings))[0])


def _findings(plan: Plan) -> Findings:
    config, grid, fires = plan.config, plan.overlay.grid, plan.fires
    built = build_ledger(
        list(plan.progressions.values()), plan.overlay, config.compute, plan.notices
    )
    rows = survey_period(built.ledger, plan, Memo()).ground
    mapped = (rows["ground"] != "unmapped") & (rows["missing"] == 0)
    table = (
        rows.assign(mapped_m2=rows["area_m2"] * mapped)
        .groupby("fire_id")
        .agg(
            first_date=("date", "min"),
            last_date=("last_date", "max"),
            area_m2=("area_m2", "sum"),
            mapped_m2=("mapped_m2", "sum"),
        )
    )
    table = table.assign(
        fire_name=[fires[fire_id].name for fire_id in table.index],
        timezone=[fires[fire_id].timezone for fire_id in table.index],
        perimeters=[len(fires[fire_id].perimeters) for fire_id in table.index],
        evidence=[fires[fire_id].evidence for fire_id in table.index],
        landfire_edition=pd.Series(built.ledger.editions, dtype="Int64").reindex(table.index),
        area_ha=table["area_m2"] / M2_PER_HA,
        mapped_share=table["mapped_m2"] / table["area_m2"],
    )
    lines = {
        "Fires": plan.recognised,
        "Rasters": describe(plan.overlay_of(fire_id).landscape for fire_id in plan.progressions),
        "Output": [
            f"Grid: {grid.name}, {grid.ncols:,} x {grid.nrows:,} cells",
            f"Formats: {', '.join(['tables', *config.output.formats])}",
        ],
    }
    warnings = ranked(plan.notices, table["area_ha"])
    return Findings(lines, table.sort_values("area_ha", ascending=False), warnings)
