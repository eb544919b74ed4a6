"""Everything a run has worked out, as the writers see it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from emberflux.core.memo import Memo

if TYPE_CHECKING:
    import pandas as pd

    from emberflux.config.root import Config
    from emberflux.core.errors import Notices
    from emberflux.core.fires import Fire
    from emberflux.emissions.emit import Emissions
    from emberflux.grids.grid import Grid
    from emberflux.overlay.maps import FireMaps
    from emberflux.uncertainty.monte_carlo import Uncertainty


@dataclass(frozen=True)
class Inventory:
    """`rows` are as `outputs.columns` says the formats need, and `emissions` is aligned with them.

    `folder` is where the outputs end up, which is not the scratch folder that a writer is given.
    `fire_maps` reads one fire's pixels again. `counties`, given a county layer, has each row's
    county, which is "" outside them all. `shared` holds what one writer has worked out and others
    may use, and `memo` what the next run may. `ledger_keys` are digests of all that each fire's
    pixels depend on.
    """

    config: Config
    grid: Grid
    fires: Mapping[str, Fire]
    rows: pd.DataFrame
    emissions: Emissions
    fire_days: pd.DataFrame
    fire_totals: pd.DataFrame
    fire_cover: pd.DataFrame
    cell_totals: pd.DataFrame
    area_budget: dict[str, float]
    uncertainty: Uncertainty | None
    notices: Notices
    folder: Path
    fire_maps: Callable[[str], FireMaps]
    counties: pd.Categorical | None = None
    regions: pd.DataFrame | None = None
    region_days: pd.DataFrame | None = None
    memo: Memo = field(default_factory=Memo)
    ledger_keys: Mapping[str, str] = field(default_factory=dict)
    shared: dict[Any, Any] = field(default_factory=dict, repr=False, compare=False)

    def tables(self) -> dict[str, pd.DataFrame]:
        """Return the tables that every run writes, by their files' names less ".csv"."""
        tables = {
            "fires": self.fire_totals,
            "fire_days": self.fire_days,
            "fire_cover": self.fire_cover,
            "cells": self.cell_totals,
            "factors": self.emissions.sources(),
        }
        if self.regions is not None:
            tables |= {"regions": self.regions, "region_days": self.region_days}
        if spread := self.uncertainty:
            for name in ("run", "fires", "fire_days", "variance_shares"):
                tables[f"uncertainty/{name}"] = getattr(spread, name)
        return tables

    @property
    def idle_days(self) -> list[np.datetime64]:
        """The days that the config names, for grids of zeros if nothing burned."""
        fires, model = self.config.fires, self.config.model
        named = [day for day in (fires.start, fires.end) if day]
        named = named or [day for day in (model.start, model.end) if day]
        count = (named[-1] - named[0]).days + 1 if named else 0
        return [np.datetime64(named[0] + timedelta(day)) for day in range(count)]
