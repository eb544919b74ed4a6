"""Adding pages to the report of a finished run, or writing it again."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from emberflux.config.report import ReportConfig
from emberflux.core.errors import InputError, suggest
from emberflux.core.failures import explaining_failures
from emberflux.core.version import __version__
from emberflux.inputs.config_file import load_config
from emberflux.inputs.provenance import fingerprints
from emberflux.outputs.folder import claimed, files_in, recorded_files, staging
from emberflux.outputs.record import read_record, trusting_record, write_record
from emberflux.outputs.report.display import SYSTEMS
from emberflux.outputs.report.pages import (
    INDEX_NAME,
    MapSource,
    page_name,
    write_fire_page,
    write_index,
)
from emberflux.outputs.report.pictures import draw_fire
from emberflux.outputs.report.scope import read_scope
from emberflux.workflow.prepare import prepare

_FOLDER = "report"
_MAPPED_FROM = ("fires.", "landscape.")


@dataclass(frozen=True)
class Written:
    """`pages` are those of the fires asked for. `no_maps` says why new pages have none, if so."""

    index: Path
    pages: list[Path]
    no_maps: str | None


@explaining_failures()
def report(
    folder: str | Path,
    fires: str | Sequence[str] = (),
    units: str | None = None,
    on_wait: Callable[[], None] = lambda: None,
) -> Written:
    """Write a finished run's HTML report, or add the pages of `fires`, by id or name.

    With no `fires`, write any page that the largest fires lack. New `units`, "metric" or "us",
    rewrite every page. Short of that, no page gives way to one without maps.
    """
    if units is not None and units not in SYSTEMS:
        raise InputError(f"'{units}' is not one of the units {', '.join(SYSTEMS)}.")
    path = Path(folder).expanduser()
    with trusting_record(path):
        return _update(path, [fires] if isinstance(fires, str) else fires, units, on_wait)


def _update(
    folder: Path, fires: Sequence[str], units: str | None, on_wait: Callable[[], None]
) -> Written:
    read_record(folder)  # so that no folder is made or locked where there is no run
    with claimed(folder, on_wait):
        record = read_record(folder)
        run = read_scope(folder, record)
        settings = ReportConfig(**record["config"]["report"])
        units_before = record["formats"].get(_FOLDER, {}).get("units", settings.units)
        units = units or units_before
        ids, present = run.fires["fire_id"].tolist(), {*recorded_files(folder)} & {*record["files"]}
        had = {fire_id for fire_id in ids if f"{_FOLDER}/{page_name(fire_id)}" in present}
        asked = [_find_fire(text, run.fires, folder) for text in fires]
        wanted = had.union(asked or ids[: settings.fire_pages])
        kept = had if units == units_before else set()
        fire_maps, no_maps = _map_source(record) if asked or wanted - kept else (None, None)
        to_write = (wanted - kept).union(asked if fire_maps else ())
        with staging(folder, [Path(source["path"]) for source in record["inputs"]]) as scratch:
            target = scratch / _FOLDER
            target.mkdir()
            for fire_id in sorted(to_write):
                write_fire_page(run, fire_id, SYSTEMS[units], fire_maps, target)
            write_index(run, SYSTEMS[units], wanted, target)
            write_record(_with_report(record, files_in(scratch), units), scratch)
    pages = [folder / _FOLDER / page_name(fire_id) for fire_id in dict.fromkeys(asked)]
    return Written(folder / _FOLDER / INDEX_NAME, pages, no_maps if to_write else None)


def _find_fire(text: str, fires: pd.DataFrame, folder: Path) -> str:
    """An exact id wins. Otherwise an id or a name will do, in any case, if only one fire has it."""
    if (fires["fire_id"] == text).any():
        return text
    labels = fires[["fire_id", "fire_name"]]
    folded = labels.apply(lambda column: column.str.casefold())
    found = labels.loc[(folded == text.strip().casefold()).any(axis=1), "fire_id"].tolist()
    if not found:
        hint = suggest(text, labels.to_numpy().ravel()) or " Its fires.csv lists them all."
        raise InputError(f"{folder}: no fire of this run has the id or name '{text}'.{hint}")
    if len(found) > 1:
        raise InputError(
            f"{folder}: {len(found)} fires are named '{text}'. "
            f"Give the id of one: {', '.join(found)}."
        )
    return found[0]


def _map_source(record: dict[str, Any]) -> tuple[MapSource | None, str | None]:
    """Return what draws this run's maps, or else the reason why they could come out wrong."""
    if record["software_version"] != __version__:
        return None, f"The run was made by Emberflux {record['software_version']}."
    try:
        plan = prepare(load_config(record["config"] | {"output": {"formats": []}}))
        now = _states(fingerprints(plan.config, plan.overlay.landscapes.values()))
    except InputError as error:
        return None, str(error)
    if changed := now ^ _states(record["inputs"]):
        return None, f"{min(path for path, _ in changed)}: has changed since the run."
    return lambda fire_id, *style: draw_fire(plan.fire_maps(fire_id), *style), None


def _states(inputs: list[dict[str, Any]]) -> set[tuple[str, str]]:
    """Return the path and state of each input that a map depends on."""
    return {
        (source["path"], source.get("sha256") or source.get("fingerprint") or source["modified"])
        for source in inputs
        if source["role"].startswith(_MAPPED_FROM)
    }


def _with_report(record: dict[str, Any], files: list[str], units: str) -> dict[str, Any]:
    """List the new files. The pages of an earlier run are no longer listed, which removes them."""
    earlier = [name for name in record["files_of_earlier_runs"] if name.split("/")[0] != _FOLDER]
    return record | {
        "formats": record["formats"] | {_FOLDER: {"units": units}},
        "files": sorted({*record["files"], *files}),
        "files_of_earlier_runs": earlier,
    }
