"""Writing a run's outputs."""

import shutil
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

from emberflux.core.errors import Notices
from emberflux.core.files import write_csv
from emberflux.core.formats import FORMATS
from emberflux.core.netcdf_lock import NETCDF_LOCK
from emberflux.core.threads import in_background
from emberflux.inventory.budget import mass_budget
from emberflux.inventory.inventory import Inventory
from emberflux.outputs.folder import RECORD_NAME, files_in, left_over, staging
from emberflux.outputs.record import describe_run, write_record
from emberflux.outputs.writers import LastWriter, writer
from emberflux.overlay.ledger import BuiltLedger
from emberflux.overlay.store import LEDGER_NAME, checkpoint_folder, write_ledger

_MOST_THREADS = 3


def run_record(
    inventory: Inventory, built: BuiltLedger, inputs: list[dict[str, Any]], formats: dict[str, Any]
) -> dict[str, Any]:
    written_kg = formats.get("netcdf", {}).get("grid_kg")
    computed = len(built.ledger.keys) - built.fires_reused
    return describe_run(
        inventory,
        budget={"area": inventory.area_budget, "mass": mass_budget(inventory, written_kg)},
        ledger={"fires_reused": built.fires_reused, "fires_computed": computed},
        formats=formats,
        inputs=inputs,
    )


def publish(
    inventory: Inventory,
    built: BuiltLedger,
    inputs: list[dict[str, Any]],
    on_format: Callable[[str], None],
) -> dict[str, Any]:
    """Write everything into the inventory's folder, which the caller holds. Return the record."""
    folder, names = inventory.folder, inventory.config.output.formats
    with staging(folder, [Path(source["path"]) for source in inputs]) as scratch:
        targets = {name: scratch / name if FORMATS[name].subfolder else scratch for name in names}
        formats = _write_side_by_side(inventory, built, scratch, targets, on_format)
        earlier = left_over(folder, [RECORD_NAME, *(path.name for path in scratch.iterdir())])
        if earlier:
            inventory.notices.warn(
                "earlier_outputs",
                "These are from an earlier run, and may not match this one: "
                f"{', '.join(dict.fromkeys(name.split('/')[0] for name in earlier))}.",
            )
        record = run_record(inventory, built, inputs, formats)
        for name in names:
            if FORMATS[name].reads_the_run:
                write_record(record, scratch)
                on_format(name)
                formats[name] = writer(name).write(inventory, targets[name])
        record["files"] = sorted({*files_in(scratch), RECORD_NAME})
        record["files_of_earlier_runs"] = earlier
        write_record(record, scratch)
    shutil.rmtree(checkpoint_folder(folder), ignore_errors=True)
    return record


def _write_side_by_side(
    inventory: Inventory,
    built: BuiltLedger,
    scratch: Path,
    targets: dict[str, Path],
    on_format: Callable[[str], None],
) -> dict[str, Any]:
    """Write all that needs no run.json. Facts and warnings come in the order of the formats."""
    writers = {name: writer(name) for name in targets}
    last = [name for name in targets if FORMATS[name].reads_the_run]
    own = {name: replace(inventory, notices=Notices()) for name in targets if name not in last}
    for target in targets.values():
        target.mkdir(exist_ok=True)

    def write(name: str) -> dict[str, Any]:
        return writers[name].write(own[name], targets[name])

    facts = {}
    with in_background(_MOST_THREADS) as submit:
        jobs = [submit(cast(LastWriter, writers[name]).get_ready, inventory) for name in last]
        beside = {name: submit(write, name) for name in own if FORMATS[name].beside}
        jobs.append(submit(_write_tables, inventory, built, scratch))
        for name in sorted(own, key=beside.__contains__):
            on_format(name)
            with nullcontext() if name in beside else NETCDF_LOCK:
                facts[name] = beside[name].result() if name in beside else write(name)
        for job in jobs:
            job.result()
    for each in own.values():
        inventory.notices.extend(each.notices)
    return {name: facts[name] for name in own}


def _write_tables(inventory: Inventory, built: BuiltLedger, folder: Path) -> None:
    write_ledger(built.ledger, folder / LEDGER_NAME)
    for name, table in inventory.tables().items():
        (folder / name).parent.mkdir(exist_ok=True)
        write_csv(table, folder / f"{name}.csv")
