"""The factors of a run: for each fuel, cover class and fire type, a profile for each phase."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import product
from math import isnan
from operator import is_

import numpy as np
import pandas as pd
from pydantic import ValidationError

from emberflux.config.emissions import COVER_CLASSES, FIRE_TYPES, SETS_WITH_LINES, EmissionsConfig
from emberflux.core.errors import InputError, Notices
from emberflux.core.types import Floats
from emberflux.core.units import G_PER_KG
from emberflux.emissions.fallbacks import Profile, build_profile
from emberflux.emissions.published_sets import FUELS, PHASES, Entry, FactorSet, load_set
from emberflux.emissions.species import (
    carbon_fraction,
    compounds,
    constant,
    species_to_report,
)

GROUNDS = tuple(product(COVER_CLASSES, FIRE_TYPES))
GROUPS = tuple(product(FUELS, GROUNDS))
SOURCE_COLUMNS = ["cover_class", "fire_type", "phase", "species", "ef_g_per_kg", "source", "note"]

# How far the carbon emitted may differ from the fuel's, as a share of it.
CARBON_DOUBTFUL = 0.2
CARBON_IMPOSSIBLE = 0.5


@dataclass(frozen=True)
class Factors:
    """`profiles[group][phase]`, in the order of GROUPS and PHASES, and the species to report."""

    profiles: tuple[tuple[Profile, ...], ...]
    species: tuple[str, ...]

    @cached_property
    def first_alike(self) -> list[int]:
        """For each group, that of its ground's ordinary fuel if their factors are the same."""
        return [
            ordinary if all(map(is_, profiles, self.profiles[ordinary])) else group
            for group, profiles in enumerate(self.profiles)
            for ordinary in [group % len(GROUNDS)]
        ]

    def by_group(self, name: str) -> Floats:
        """A species' factors in g/kg, as groups by phases."""
        if name not in self._by_group:
            table = np.array([[profile.ef(name) for profile in row] for row in self.profiles])
            table.flags.writeable = False
            self._by_group[name] = table
        return self._by_group[name]

    @cached_property
    def _by_group(self) -> dict[str, Floats]:
        return {}

    def table(self, groups: Iterable[int], species: Iterable[str]) -> pd.DataFrame:
        """Each factor with its source. One that is the same in every phase has the phase "all"."""
        lines = [
            (*GROUPS[group][1], phase, name, *factor)
            for group, name in product(groups, species)
            for phase, factor in self._by_phase(group, name).items()
        ]
        return pd.DataFrame(list(dict.fromkeys(lines)), columns=SOURCE_COLUMNS)

    def _by_phase(self, group: int, name: str) -> dict[str, tuple]:
        """The group's own factors, after the ordinary fuel's if those apply to any phase."""
        ordinary = self.profiles[group % len(GROUNDS)]
        own = [
            (FUELS[GROUPS[group][0]][phase], profile.factors[name][:3])
            for phase, profile, usual in zip(PHASES, self.profiles[group], ordinary, strict=True)
            if profile is not usual
        ]
        factors = [profile.factors[name][:3] for profile in ordinary]
        by_phase = dict(zip(PHASES, factors, strict=True))
        if len(own) == len(PHASES):
            by_phase = {}
        elif len(set(factors)) == 1:
            by_phase = {"all": factors[0]}
        elif len(set(factors[1:])) == 1:
            by_phase = {"flaming": factors[0], "smoldering": factors[1]}
        return by_phase | dict(own)

    def warn(self, groups: Iterable[int], notices: Notices) -> None:
        """Pass on the warnings about the factors of these groups."""
        for group in groups:
            for profile in self.profiles[group]:
                notices.extend(profile.notices)


def load_factors(config: EmissionsConfig, notices: Notices) -> Factors:
    """Read and check the chosen sets. Warnings about some ground wait until that ground burns."""
    try:
        species = species_to_report(config.species)
    except InputError as error:
        raise InputError(f"[emissions] species: {error}") from error
    names = {ground: config.factors_for(*ground) for ground in GROUNDS}
    sets = {name: load_set(name) for name in dict.fromkeys(names.values())}
    built: dict[object, Profile] = {}
    profiles = []
    for fuel, (cover_class, fire_type) in GROUPS:
        name, mce = names[cover_class, fire_type], config.mce_for(cover_class, fire_type)
        select = partial(sets[name].select, cover_class, fire_type)
        own_phases = FUELS[fuel] if mce is None else {}  # a given MCE holds for all the fuel
        by_phase = []
        for phase in PHASES:
            entries = select(own_phases.get(phase, phase)) or select(phase)
            key = (name, cover_class, mce, *map(id, entries.values()))
            if key not in built:
                built[key] = _checked_profile(sets[name], cover_class, entries, mce)
            by_phase.append(built[key])
        profiles.append(tuple(by_phase))
    _warn_of_unused(config, notices)
    return Factors(tuple(profiles), species)


def set_table(
    name_or_path: str,
    cover_class: str,
    fire_type: str,
    mce: float | None,
    species: Iterable[str],
    notices: Notices,
    fuel: str = "",
) -> pd.DataFrame:
    """One set's factors and sources for one kind of ground and of FUELS, as a run uses them."""
    if fuel not in FUELS:
        raise InputError(f"The fuel '{fuel}' is not one of {', '.join(filter(None, FUELS))}.")
    if (cover_class, fire_type) not in GROUNDS:
        raise InputError(
            f"'{fire_type}' in '{cover_class}' is unknown. The fire types are "
            f"{', '.join(FIRE_TYPES)}, and the cover classes {', '.join(COVER_CLASSES)}."
        )
    try:
        config = EmissionsConfig(factors=name_or_path, mce=mce, species=tuple(species))
    except ValidationError as error:
        problem = error.errors()[0]["msg"].removeprefix("Value error, ")
        raise InputError(f"{problem}.") from error
    factors, ground = load_factors(config, notices), GROUNDS.index((cover_class, fire_type))
    # Put in the ordinary fuel's place, it is listed by the ordinary phases, so that sets line up.
    first = GROUPS.index((fuel, GROUNDS[0]))
    factors = Factors(factors.profiles[first : first + len(GROUNDS)], factors.species)
    factors.warn([ground], notices)
    return factors.table([ground], factors.species)


def _warn_of_unused(config: EmissionsConfig, notices: Notices) -> None:
    if isinstance(config.factors, dict):
        used = {config.factors_for(*ground) for ground in GROUNDS}
        for name in sorted(set(config.factors.values()) - used):
            notices.warn(
                "factor_set_unused",
                f"Factor set {name} is never used, because more specific keys of [emissions] "
                "factors cover all its ground.",
            )


def _checked_profile(
    factor_set: FactorSet, cover_class: str, entries: dict[str, Entry], mce: float | None
) -> Profile:
    if mce is not None and "CO" in entries and isnan(entries["CO"].slope):
        raise InputError(
            f"[emissions] mce: factor set {factor_set.name} has fixed factors for {cover_class}, "
            "not lines on MCE. Remove mce, key it to other ground, or choose one of "
            f"{', '.join(SETS_WITH_LINES)}."
        )
    profile = build_profile(factor_set.name, cover_class, entries, mce)
    if factor_set.measured_in not in ("", cover_class):
        home = factor_set.measured_in.replace("_", " ")
        profile.warn("factors_extrapolated", f"the set was measured in {home} only.")
    _check_carbon(profile)
    return profile


def carbon_emitted_g_per_kg(profile: Profile) -> float:
    """The carbon in CO2, CO, CH4, the organic compounds, OC and BC, per kg of dry fuel."""
    gases = ("CO2", "CO", "CH4", *compounds())
    in_gases = sum(profile.ef(name) * carbon_fraction(name) for name in gases)
    return in_gases + profile.ef("OC") + profile.ef("BC")


def _check_carbon(profile: Profile) -> None:
    emitted, in_fuel = carbon_emitted_g_per_kg(profile), constant("fuel_carbon_fraction") * G_PER_KG
    problem = f"it emits {emitted:.0f} g of carbon per kg of fuel, which holds about {in_fuel:.0f}."
    excess = abs(emitted / in_fuel - 1)
    if excess > CARBON_IMPOSSIBLE:
        raise InputError(
            f"{profile.set_name}: for {profile.cover_class}, {problem} "
            "Check that its factors are in g per kg of dry fuel."
        )
    if excess > CARBON_DOUBTFUL:
        profile.warn("carbon_implausible", problem)
