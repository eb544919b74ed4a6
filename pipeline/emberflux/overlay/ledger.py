"""The overlay stage as a whole: reuse the fires that have not changed, and work out the rest."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from emberflux.config.compute import ComputeConfig
from emberflux.core.errors import Notices
from emberflux.core.numbers import hectares
from emberflux.core.threads import in_background
from emberflux.inputs.rasters.extents import Site
from emberflux.overlay.jobs import Batch, empty_ledger, plan_jobs
from emberflux.overlay.keys import fire_keys
from emberflux.overlay.overlays import Overlays
from emberflux.overlay.schedule import run_jobs
from emberflux.overlay.store import Checkpoints, FireEntry, StoredLedger, merge, reusable, stored_in
from emberflux.progression.steps import Progression

# Called with the number of fires done and the number in all.
OnProgress = Callable[[int, int], None]


@dataclass(frozen=True)
class BuiltLedger:
    ledger: StoredLedger
    fires_reused: int


def build_ledger(
    fires: list[Progression],
    overlays: Overlays,
    config: ComputeConfig,
    notices: Notices,
    folder: Path | None = None,
    client: Any = None,
    on_progress: OnProgress = lambda done, total: None,
) -> BuiltLedger:
    """Return the ledger of all the fires. With a `folder`, reuse what it holds and checkpoint."""
    with in_background(1) as submit:
        digests = submit(fire_keys, fires, overlays)
        stored = list(stored_in(folder, notices)) if folder and config.reuse_ledger else []
    keys = digests.result()
    found = reusable(stored, keys)
    done = {fire_id for ledger in found for fire_id in ledger.fires}
    fires_reused = len(done)
    changed = [fire for fire in fires if fire.fire_id not in done]
    raised = {fire.fire_id: Notices() for fire in changed}
    checkpoints = Checkpoints(folder)

    def keep(batch: Batch) -> None:
        entries = {
            fire_id: FireEntry(keys[fire_id], area_m2, {}, tuple(raised[fire_id]))
            for fire_id, area_m2 in batch.perimeter_m2.items()
        }
        for (fire_id, year), area_m2 in batch.edition_m2.items():
            entries[fire_id].edition_m2[year] = area_m2
        found.append(StoredLedger(batch.rows, entries))
        checkpoints.add(found[-1])
        done.update(entries)
        on_progress(len(done), len(fires))

    on_progress(len(done), len(fires))
    if changed:
        laid = [(fire, overlays.of(fire.fire_id, raised[fire.fire_id])) for fire in changed]
        try:
            run_jobs(plan_jobs(laid), config, client, keep)
        finally:
            checkpoints.write()
    ledger = merge(found) if found else StoredLedger(empty_ledger(), {})
    for fire_id, entry in ledger.fires.items():
        notices.extend(entry.notices)
        _warn_of_older_edition(overlays.sites[fire_id], entry, notices)
    return BuiltLedger(ledger, fires_reused)


def _warn_of_older_edition(site: Site, entry: FireEntry, notices: Notices) -> None:
    if len(entry.edition_m2) > 1:
        newest, *older = sorted(entry.edition_m2, reverse=True)
        area_m2 = sum(entry.edition_m2[year] for year in older)
        notices.warn(
            "older_edition",
            f"{site.name}: {hectares(area_m2)} has no data in LANDFIRE {newest}, so it takes "
            f"{' and '.join(map(str, older))}.",
            site.fire_id,
            area_m2,
        )
