"""Fuel consumed times emission factors, worked out one species at a time, when asked for."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from emberflux.config.emissions import COVER_CLASSES, DEFAULT_SET, FIRE_TYPES
from emberflux.core.errors import Notices
from emberflux.core.types import Floats
from emberflux.core.units import G_PER_KG
from emberflux.emissions.citations import full_citations, works_named
from emberflux.emissions.factors import GROUNDS, GROUPS, Factors
from emberflux.emissions.published_sets import FUELS
from emberflux.emissions.species import find_species, known_species

# Which of sets.PHASES each public phase covers.
_PARTS = {"all": (0, 1, 2, 3), "flaming": (0,), "smoldering": (1, 2, 3), "residual": (2, 3)}
_ROWS_AT_ONCE = 2**16


@dataclass(frozen=True, eq=False)
class Emissions:
    """The emissions of each ledger row.

    `fuel_kg` is phases by rows. `factor_group` indexes factors.GROUPS: the rows of one group share
    their factors, and so the errors in them. Groups with the same factors have one number, except
    in `groups_with_duff`.
    """

    factors: Factors
    fuel_kg: Floats
    factor_group: NDArray[np.int16]
    groups_burned: tuple[int, ...]
    groups_with_duff: tuple[int, ...]
    nox_basis: ClassVar[str] = "NO"

    @property
    def species(self) -> tuple[str, ...]:
        return self.factors.species

    def mass_kg(self, name: str, phase: str = "all") -> Floats:
        """Any known species. all = flaming + smoldering, and residual is part of smoldering."""
        return self.weighted_sum({find_species(name): 1.0}, phase)

    def weighted_sum(self, weights: Mapping[str, float], phase: str = "all") -> Floats:
        """The sum of weight * kg over several species, for the price of one."""
        per_kg = np.zeros((len(self.factors.profiles), len(self.fuel_kg)))
        for name, weight in weights.items():
            per_kg += weight / G_PER_KG * self.factors.by_group(name)
        total = np.zeros(len(self.factor_group))
        for rows in self._lots():
            group = self.factor_group[rows].astype(np.intp)
            for part in _PARTS[phase]:
                total[rows] += self.fuel_kg[part, rows] * per_kg[:, part][group]
        return total

    def summed(self, share: NDArray | None = None) -> "Emissions":
        """Return a row for each group of factors, with the `share` of each row's fuel added up."""
        count = len(self.factors.profiles)
        fuel_kg = np.zeros((len(self.fuel_kg), count))
        for rows in self._lots():
            if share is None or share[rows].any():
                group = self.factor_group[rows].astype(np.intp)
                own_kg = self.fuel_kg[:, rows] * (1 if share is None else share[rows])
                fuel_kg += [np.bincount(group, kg, count) for kg in own_kg]
        return replace(self, fuel_kg=fuel_kg, factor_group=np.arange(count, dtype=np.int16))

    def _lots(self) -> Iterator[slice]:
        """A season's rows are taken a few at a time, which fit in the processor's cache."""
        starts = range(0, len(self.factor_group), _ROWS_AT_ONCE)
        return (slice(start, start + _ROWS_AT_ONCE) for start in starts)

    def totals_kg(self) -> dict[str, float]:
        """Every known species, summed over the run."""
        fuel_kg = self.summed().fuel_kg.T
        return {
            name: float(np.sum(fuel_kg * self.factors.by_group(name))) / G_PER_KG
            for name in known_species()
        }

    def describe(self, name: str) -> str:
        return known_species()[find_species(name)].long_name

    def sources(self) -> pd.DataFrame:
        """The factors of the reported species on the ground that burned, each with its source."""
        return self.factors.table(self.groups_burned, self.species)

    def citations(self) -> list[str]:
        """The works behind `sources`. A user's own sources are given as they wrote them."""
        works = (work for text in self.sources()["source"].unique() for work in works_named(text))
        return [full_citations().get(work, work) for work in dict.fromkeys(works)]

    def warn(self, notices: Notices) -> None:
        """Give the warnings that bear on the factors used."""
        _warn_of_ordinary_peat(self.factors, self.groups_with_duff, notices)
        self.factors.warn(self.groups_burned, notices)


def emit(rows: pd.DataFrame, factors: Factors, notices: Notices) -> Emissions:
    """Pair each row's consumption by phase with the factors of its fuel, cover and fire type."""
    columns = ["flaming_kg", "smoldering_kg", "residual_wood_kg", "residual_duff_kg"]
    fuel_kg = np.array([rows[column].to_numpy(dtype=float) for column in columns])
    fuel_kg[1] = np.maximum(fuel_kg[1] - fuel_kg[2] - fuel_kg[3], 0)
    cover = _places(rows["cover_class"], COVER_CLASSES)
    fire_type = _places(rows["fire_type"], FIRE_TYPES)
    burned, classified = fuel_kg.any(axis=0), (cover >= 0) & (fire_type >= 0)
    if np.any(burned & ~classified):
        raise ValueError("fuel was consumed on rows with no known cover_class or fire_type")
    group = _fuel_numbers(rows) * len(GROUNDS) + cover * len(FIRE_TYPES) + fire_type
    with_duff = tuple(np.unique(group[fuel_kg[-1] > 0]).tolist())
    group = np.take(factors.first_alike, np.where(classified, group, 0)).astype(np.int16)
    emissions = Emissions(
        factors, fuel_kg, group, tuple(np.unique(group[burned]).tolist()), with_duff
    )
    emissions.warn(notices)
    return emissions


def _places(column: pd.Series, choices: Sequence[str]) -> NDArray[np.intp]:
    codes, distinct = pd.factorize(column, use_na_sentinel=False)
    return pd.Index(choices).get_indexer(distinct)[codes]


def _warn_of_ordinary_peat(factors: Factors, with_duff: Iterable[int], notices: Notices) -> None:
    """Warn where organic soil burns, and the set has factors for neither peat nor duff."""
    for group in with_duff:
        _, smoldering, _, duff = factors.profiles[group]
        if GROUPS[group][0] == "peat" and duff is smoldering:
            notices.warn(
                "peat_as_ordinary_fuel",
                f"Organic soil burns with the ordinary factors of {duff.set_name}, which can give "
                f"far less CO than peat does. {DEFAULT_SET} and neiva11 have peat's, unless "
                "[emissions] `mce` is set.",
            )


def _fuel_numbers(rows: pd.DataFrame) -> NDArray[np.intp]:
    """Each row's position in FUELS. Rows that lack the columns are all ordinary fuel."""
    marks = {
        "pile": rows.get("mass_stated", False),
        "peat": rows.get("organic_soil", False),
        "grass": rows.get("life_form", "") == "grass",
    }
    numbers = [list(FUELS).index(fuel) for fuel in marks]
    return np.select([np.asarray(mark, bool) for mark in marks.values()], numbers, 0)
