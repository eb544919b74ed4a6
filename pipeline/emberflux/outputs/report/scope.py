"""What one page is about: a whole run, or one fire of it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from emberflux.consumption.ledger import COMPONENTS
from emberflux.inventory.inventory import Inventory
from emberflux.inventory.largest import largest_first
from emberflux.inventory.tables import GROUND
from emberflux.outputs.stored import as_if_read, read_fire_totals, read_run_table

_PERCENTILES = ("quantity", "p05", "p95")
_FIRES = (
    *("fire_id", "fire_name", "fire_type", "timezone", "first_date", "last_date", "lon", "lat"),
    *("area_ha", "growth_ha", "filled_ha", *(f"{kind}_ha" for kind in GROUND)),
    *("canopy_fuel_kg", "consumed_kg", "flaming_kg", "mce", "elevation_m", "dominant_cover"),
)
_DAYS = (
    *("fire_id", "date", "size_ha", "growth_ha", "dating", "dominant_cover", "elevation_m"),
    *("moisture_10h_pct", "moisture_1000h_pct", "cff", "consumed_kg", "PM25_kg", "CO_kg"),
    *(f"{part}_consumed_kg" for part in COMPONENTS),
)
_COVER = ("fire_id", "cover", "cover_scheme", "cover_class", "ground", "area_ha", "consumed_kg")
_FACTORS = ("cover_class", "fire_type", "phase", "species", "ef_g_per_kg", "source", "note")

# Gives some columns of any of the run's tables, by its name.
TableSource = Callable[[str, Iterable[str]], pd.DataFrame]


@dataclass(frozen=True)
class Scope:
    """The tables, with the largest fire first.

    `spread` holds the 5th and 95th percentiles of the scope's totals, by quantity. It,
    `fire_spread` and `day_spread` are empty for a run that made no Monte Carlo draws.
    """

    record: dict[str, Any]
    fires: pd.DataFrame
    days: pd.DataFrame
    cover: pd.DataFrame
    factors: pd.DataFrame
    spread: pd.DataFrame
    fire_spread: pd.DataFrame
    day_spread: pd.DataFrame
    table: TableSource

    def total(self, column: str) -> float:
        return float(self.fires[column].sum())

    def only(self, fire_id: str) -> "Scope":
        fires, days, cover, spread, day_spread = (
            table[table["fire_id"] == fire_id]
            for table in (self.fires, self.days, self.cover, self.fire_spread, self.day_spread)
        )
        used = self.factors["cover_class"].isin(cover["cover_class"])
        used &= self.factors["fire_type"].isin(fires["fire_type"])
        return replace(
            self,
            fires=fires,
            days=days,
            cover=cover,
            factors=self.factors[used],
            spread=spread.set_index("quantity"),
            day_spread=day_spread,
        )


def read_scope(folder: Path, record: dict[str, Any]) -> Scope:
    fires = read_fire_totals(folder, record, _FIRES)
    return _scope(fires, partial(read_run_table, folder), record)


def scope_of(inventory: Inventory, record: dict[str, Any]) -> Scope:
    """Return what `read_scope` will once the tables are written."""
    tables = inventory.tables()

    def table(name: str, columns: Iterable[str]) -> pd.DataFrame:
        return as_if_read(tables[name][list(columns)])

    fires = table("fires", [*_FIRES, *(f"{name}_kg" for name in record["species"])])
    return _scope(fires, table, record)


def _scope(fires: pd.DataFrame, table: TableSource, record: dict[str, Any]) -> Scope:
    def percentiles(name: str, *keys: str) -> pd.DataFrame:
        if not record["uncertainty"]:
            return pd.DataFrame(columns=[*keys, *_PERCENTILES])
        return table(f"uncertainty/{name}", [*keys, *_PERCENTILES])

    return Scope(
        record=record,
        fires=fires.iloc[largest_first(fires.set_index("fire_id")["area_ha"])],
        days=table("fire_days", _DAYS),
        cover=table("fire_cover", _COVER),
        factors=table("factors", _FACTORS),
        spread=percentiles("run").set_index("quantity"),
        fire_spread=percentiles("fires", "fire_id"),
        day_spread=percentiles("fire_days", "fire_id", "date"),
        table=table,
    )
