"""The methods paragraph, from the settings and tables of the run itself."""

from collections import defaultdict
from pathlib import PurePath
from typing import Any

from emberflux.core.published import published_table
from emberflux.emissions.citations import full_citations, works_named
from emberflux.outputs.report.display import joined, percent, species_label
from emberflux.outputs.report.scope import Scope

# How growth was dated: a short label for the daily table, and what it means.
DATING = {
    "perimeter": ("Perimeter", "by a perimeter mapped for that day"),
    "distance": ("Interpolated", "by interpolating between perimeters, by distance"),
    "reported_size": ("Reported size", "from reported fire sizes"),
    "detections": ("Satellite", "from satellite fire detections"),
    "detections_only": ("Satellite outline", "from outlines drawn around satellite detections"),
    "reported_later": ("Reported later", "from sizes reported after the last perimeter"),
    "persistence": ("Forecast", "by repeating the last day's growth"),
    "assumed": ("Assumed", "by assumption, for want of dated perimeters"),
    "smoldering": ("Smouldering", "as smouldering carried over from earlier days"),
}
_SCHEMES = {
    "fia": "FIA forest types (Ruefenacht et al. 2008)",
    "evt": "LANDFIRE Existing Vegetation Types",
    "fccs": "FCCS fuelbeds",
    "fbfm40": "Scott and Burgan fuel models (FBFM40)",
}
_MODELS = {
    "fofem": "the equations of the First Order Fire Effects Model (FOFEM 6.7), including Burnup "
    "(Albini and Reinhardt 1995, 1997; Albini et al. 1995)",
    "consume": "the natural-fuel equations of Consume 5.3.3",
}
_FIRE_TYPES = {"wildfire": "wildfires", "prescribed": "prescribed fires"}
_MOST_NAMED = 12


def methods_paragraph(scope: Scope) -> str:
    config = scope.record["config"]
    version = scope.record["software_version"]
    sentences = [
        f"Emissions were estimated with Emberflux {version} as burned area times fuel consumed "
        "per unit area times emission factors, following Urbanski (2013).",
        *_area(scope, config),
        *_fuel(scope, config),
        *_consumption(scope, config["fuel"], config["landscape"]["severity"]),
        *_factors(scope, config["emissions"]["mce"]),
    ]
    return " ".join(sentences)


def references(scope: Scope) -> list[str]:
    works = published_table("outputs/method_citations")
    used = {
        "",
        *scope.cover["cover_scheme"].unique(),
        scope.record["config"]["fuel"].get("model", "fofem"),
    }
    cited = works.loc[works["used_with"].fillna("").isin(used), "citation"]
    return sorted({*cited, full_citations()["Urbanski (2013)"], *scope.record["factor_citations"]})


def _area(scope: Scope, config: dict[str, Any]) -> list[str]:
    sentences = ["Ground inside a fire's perimeters burned once, on the first local day covered."]
    ids = set(scope.fires["fire_id"])
    if any(n["kind"] == "no_perimeter" and n["fire_id"] in ids for n in scope.record["warnings"]):
        sentences.append("A fire with no perimeter was taken as a circle of its reported size.")
    grown_ha = scope.days.groupby("dating")["growth_ha"].sum().sort_values(ascending=False)
    ways = [
        f"{DATING[name][1]} ({percent(ha / grown_ha.sum())})" for name, ha in grown_ha.items() if ha
    ]
    if ways:
        sentences.append(f"By each day's main method, the area was dated {joined(ways)}.")
    if scope.total("already_burned_ha"):
        sentences.append(
            "Ground that another fire had covered in the previous "
            f"{config['dating']['reburn_days']} days did not burn again."
        )
    limits = {"from": config["fires"]["start"], "up to": config["fires"]["end"]}
    if period := " ".join(f"{word} {date}" for word, date in limits.items() if date):
        sentences.append(f"Only growth {period} was counted.")
    return sentences


def _fuel(scope: Scope, config: dict[str, Any]) -> list[str]:
    fuel = config["fuel"]
    burnable = scope.cover[scope.cover["ground"] == "burnable"]
    schemes = burnable.groupby("cover_scheme")["area_ha"].sum().sort_values(ascending=False).index
    maps = [_SCHEMES.get(s, f"the crosswalk {_file(s)}") for s in schemes if s != "default"]
    loads = "FOFEM's reference fuelbeds"
    if "fccs" in schemes:
        loads += " and LANDFIRE's loads for disturbed ones"
    if fuel["loads"]:
        loads += f", as added to or changed by {_file(fuel['loads'])}"
    matched = f", assigned from {joined(maps)}" if maps else ""
    sentences = [f"Surface fuel loads came from {loads}{matched}."]
    if fuel["default_fuelbed"]:
        sentences.append(f"Land with no vegetation class took fuelbed {fuel['default_fuelbed']}.")
    source = "LANDFIRE" if config["landscape"]["landfire"] else "mapped"
    equation = (
        f"the product of {source} canopy cover, bulk density and depth (height less base height), "
        "by Eq. S1 of Urbanski (2013)"
    )
    if fuel["canopy_table"]:
        equation = (
            f"taken by forest type from the tree lists of {_file(fuel['canopy_table'])}; "
            f"for other types it was {equation}"
        )
    sentences.append(f"Canopy fuel load was {equation}.")
    for column, fate in (
        ("filled_ha", "was given the mean fuel of its fire"),
        ("unmapped_ha", "emitted nothing"),
    ):
        if area_ha := scope.total(column):
            share = percent(area_ha / scope.total("area_ha"))
            sentences.append(f"Ground with no fuel data ({share} of the area) {fate}.")
    return sentences


def _consumption(scope: Scope, fuel: dict[str, Any], severity: Any) -> list[str]:
    present = [name for name in _FIRE_TYPES if name in set(scope.fires["fire_type"])]
    moistures = {name: _for_type(fuel["moisture"], name) for name in present or _FIRE_TYPES}
    conditions = _by_type({name: _moisture(value) for name, value in moistures.items()})
    equations = _MODELS[fuel.get("model", "fofem")]
    sentences = [f"Surface consumption was calculated with {equations}, {conditions}."]
    if any(isinstance(value, list) for value in moistures.values()) and fuel["moisture_fallback"]:
        sentences.append(f"Days beyond those data burned {_moisture(fuel['moisture_fallback'])}.")
    if fixed := [f"{key} was set to {fuel[key]}" for key in ("region", "season") if fuel[key]]:
        sentences.append(f"FOFEM's {joined(fixed)}.")
    opening = f"{_severity(fuel, severity)} Elsewhere," if severity else "With no map of severity,"
    sentences.append(f"{opening} {_by_type({name: _burned(fuel, name) for name in moistures})}.")
    if scope.factors["phase"].str.startswith("pile").any():
        sentences.append("Piles burned the mass that their records state, and no canopy.")
    if fuel.get("conditions"):
        sentences.append(f"The fires named in {_file(fuel['conditions'])} took its values instead.")
    if fuel["spread_smoldering"]:
        hours = fuel["smoldering_decay_hours"]
        pace = f"of {hours:g} hours" if hours else "set by duff moisture, as in FEPS"
        sentences.append(
            f"Smouldering of logs and duff ran on into later days, with a decay time {pace}."
        )
    return sentences


def _for_type(setting: Any, fire_type: str) -> Any:
    return setting.get(fire_type, setting) if isinstance(setting, dict) else setting


def _by_type(phrases: dict[str, str]) -> str:
    """Name the types of fire only where they differ."""
    if len(set(phrases.values())) == 1:
        return next(iter(phrases.values()))
    return ", and ".join(f"{words} in {_FIRE_TYPES[name]}" for name, words in phrases.items())


def _burned(fuel: dict[str, Any], fire_type: str) -> str:
    unburned = _for_type(fuel["unburned_fraction"], fire_type)
    ground = f"{_share(1 - unburned)} of the" if unburned else "all"
    canopy = _share(_for_type(fuel["canopy_consumed"], fire_type))
    return f"{ground} burnable ground was taken to burn, with {canopy} of its canopy fuel"


def _moisture(moisture: Any) -> str:
    if isinstance(moisture, list):
        return f"with daily fuel moisture from {_files(moisture)}"
    name = "fixed fuel moistures"
    if isinstance(moisture, str):
        name = f"FOFEM's {moisture.replace('_', ' ')} moisture regime"
        moisture = published_table("fuels/moisture_regimes").set_index("regime").loc[moisture]
    duff = f"duff {moisture['duff']:g}%" if moisture["duff"] else "duff by the NFDR method"
    return (
        f"at {name} (10-hour {moisture['ten_hour']:g}%, "
        f"1000-hour {moisture['thousand_hour']:g}%, {duff})"
    )


def _severity(fuel: dict[str, Any], paths: str | list[str]) -> str:
    effects = []
    for row in published_table("fuels/severity_classes").itertuples():
        burned = 1 - fuel["severity_unburned_fraction"].get(row.name, row.unburned_fraction)
        canopy = fuel["severity_canopy_consumed"].get(row.name, row.canopy_consumed)
        effects.append(f"{row.name.replace('_', ' ')}, {_share(burned)} and {_share(canopy)}")
    return (
        f"Burn severity classes ({_files(paths)}) set the assumed shares of the ground that burned "
        f"and of its canopy fuel consumed: {'; '.join(effects)}."
    )


def _factors(scope: Scope, mce: float | dict[str, float] | None) -> list[str]:
    by_species: dict[str, dict[str, None]] = defaultdict(dict)
    for species, source in scope.factors[["species", "source"]].drop_duplicates().to_numpy():
        by_species[species] |= dict.fromkeys(works_named(source))
    by_source = defaultdict(list)
    for species, sources in by_species.items():
        by_source[joined(list(sources))].append(species_label(species))
    if not by_source:
        return []
    parts = [f"for {_few(species)} from {source}" for source, species in by_source.items()]
    sentences = [f"Emission factors came {'; '.join(parts)}."]
    if isinstance(mce, dict):
        values = joined(
            [f"{v:g} ({key.replace('_', ' ').replace('.', ', ')})" for key, v in mce.items()]
        )
        sentences.append(f"Modified combustion efficiency was set to {values}.")
    elif mce:
        sentences.append(f"Modified combustion efficiency was set to {mce:g}.")
    if "NOx" in by_species:
        sentences.append(f"NOx is given as the mass of {scope.record['nox_basis']}.")
    return sentences


def _few(names: list[str]) -> str:
    rest = len(names) - _MOST_NAMED
    return joined([*names[:_MOST_NAMED], f"{rest} more"] if rest > 1 else names)


def _share(fraction: float) -> str:
    return f"{100 * fraction:.4g}%"


def _files(paths: str | list[str]) -> str:
    return _file(paths) if isinstance(paths, str) else _few([_file(path) for path in paths])


def _file(path: str) -> str:
    return PurePath(path).name
