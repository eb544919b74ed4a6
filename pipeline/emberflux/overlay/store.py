"""The ledger on disk: Parquet, with a format version, a checksum, and a key for each fire."""

import hashlib
import json
import time
import uuid
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from emberflux.core.errors import Notice, Notices
from emberflux.core.files import replacing
from emberflux.core.ledger import KEYS, SUMS
from emberflux.overlay.runs import stable_order

FORMAT_VERSION = 2
LEDGER_NAME = "ledger.parquet"
_CHECKPOINTS = ".ledger-checkpoints"
_CHECKPOINT_EVERY_S = 2
_METADATA = b"emberflux"


class FireEntry(NamedTuple):
    """What is kept of a fire besides its rows.

    `edition_m2` is the ground that each LANDFIRE edition mapped. `notices` are the warnings that
    reading its rasters gave, for a run that reads none.
    """

    key: str
    perimeter_m2: float
    edition_m2: dict[int, float]
    notices: tuple[Notice, ...]


@dataclass(frozen=True)
class StoredLedger:
    """Rows whose cells are counted as in `cells`, and an entry for each fire."""

    rows: pd.DataFrame
    fires: dict[str, FireEntry]

    @property
    def keys(self) -> dict[str, str]:
        return {fire_id: entry.key for fire_id, entry in self.fires.items()}

    @property
    def perimeter_m2(self) -> dict[str, float]:
        return {fire_id: entry.perimeter_m2 for fire_id, entry in self.fires.items()}

    @property
    def editions(self) -> dict[str, int | None]:
        """The edition that mapped most of each fire, where names or the config tell."""
        return {
            fire_id: max(areas, key=lambda year: (round(areas[year]), year), default=None)
            for fire_id, (_, _, areas, _) in self.fires.items()
        }

    def only(self, fire_ids: set[str]) -> "StoredLedger":
        entries = {fire_id: self.fires[fire_id] for fire_id in fire_ids}
        return StoredLedger(self.rows[self.rows["fire_id"].isin(fire_ids)], entries)


def merge(ledgers: list[StoredLedger]) -> StoredLedger:
    """Join ledgers that hold different fires, in order of fire. Each fire's rows keep theirs."""
    entries = {fire_id: entry for ledger in ledgers for fire_id, entry in ledger.fires.items()}

    def column(name: str) -> pd.Series:
        return pd.concat([ledger.rows[name] for ledger in ledgers], ignore_index=True)

    order = stable_order(pd.factorize(column("fire_id"), sort=True)[0])
    rows = {name: column(name).array.take(order) for name in (*KEYS, *SUMS)}
    return StoredLedger(pd.DataFrame(rows, copy=False), dict(sorted(entries.items())))


def _joined(ledgers: list[StoredLedger]) -> StoredLedger:
    entries = {fire_id: entry for ledger in ledgers for fire_id, entry in ledger.fires.items()}
    return StoredLedger(pd.concat([ledger.rows for ledger in ledgers]), entries)


def write_ledger(ledger: StoredLedger, path: Path) -> None:
    notices = list(dict.fromkeys(n for entry in ledger.fires.values() for n in entry.notices))
    places = {notice: place for place, notice in enumerate(notices)}
    about = {
        "format_version": FORMAT_VERSION,
        "keys": ledger.keys,
        "perimeter_m2": ledger.perimeter_m2,
        "edition_m2": {f: e.edition_m2 for f, e in ledger.fires.items() if e.edition_m2},
        "raster_notices": [vars(notice) for notice in notices],
        "notices_of": {
            f: [places[n] for n in e.notices] for f, e in ledger.fires.items() if e.notices
        },
    }
    about["sha256"] = _checksum(ledger.rows, about)
    table = pa.Table.from_pandas(ledger.rows, preserve_index=False, nthreads=1)
    with path.open("wb") as file:
        table = table.replace_schema_metadata({_METADATA: json.dumps(about)})
        pq.write_table(table, file, use_dictionary=list(KEYS), write_statistics=False)


def read_ledger(path: Path) -> StoredLedger:
    """Raise ValueError, saying why, for a file that cannot be trusted. Format 1 has no zones."""
    try:
        table = pq.ParquetFile(pa.BufferReader(path.read_bytes())).read(use_threads=False)
        about = json.loads(table.schema.metadata[_METADATA])
        version = about["format_version"]
        if known := version in range(1, FORMAT_VERSION + 1):
            rows = table.to_pandas(use_threads=False)
            whole = about.pop("sha256") == _checksum(rows, about)
    except (OSError, ValueError, KeyError, TypeError, pa.ArrowException) as error:
        raise ValueError("is damaged") from error
    if not known:
        raise ValueError(
            f"has format version {version}, and this release reads up to {FORMAT_VERSION}"
        )
    if not whole:
        raise ValueError("does not match its checksum")
    if version == 1:
        rows = rows.assign(zone=np.int32(0))[[*KEYS, *SUMS]]
    return StoredLedger(rows, _entries(about))


def _entries(about: dict) -> dict[str, FireEntry]:
    notices = [Notice(**notice) for notice in about["raster_notices"]]
    editions, notices_of = about.get("edition_m2", {}), about.get("notices_of", {})
    return {
        fire_id: FireEntry(
            key,
            about["perimeter_m2"][fire_id],
            {int(year): area_m2 for year, area_m2 in editions.get(fire_id, {}).items()},
            tuple(notices[place] for place in notices_of.get(fire_id, ())),
        )
        for fire_id, key in about["keys"].items()
    }


def _checksum(rows: pd.DataFrame, about: dict) -> str:
    digest = hashlib.sha256(json.dumps([about, list(rows.columns)]).encode())
    for name, column in rows.items():
        if name in ("fire_id", "dating") and about["format_version"] == 1:
            digest.update(json.dumps(column.tolist()).encode())
        elif name in ("fire_id", "dating"):
            codes, texts = pd.factorize(column)
            digest.update(json.dumps(texts.tolist()).encode() + codes.astype("<i4").tobytes())
        elif name == "date":
            digest.update(column.to_numpy("datetime64[D]").astype("<i8").tobytes())
        else:
            digest.update(np.ascontiguousarray(column, "<f8").data)
    return digest.hexdigest()


def stored_in(folder: Path, notices: Notices) -> Iterator[StoredLedger]:
    """Yield the folder's ledger, and then its checkpoints."""
    for path in [folder / LEDGER_NAME, *sorted((folder / _CHECKPOINTS).glob("ledger-*.parquet"))]:
        try:
            if path.exists():
                yield read_ledger(path)
        except ValueError as error:
            notices.warn("ledger_ignored", f"{path} {error}, so its fires are worked out again.")


def reusable(ledgers: list[StoredLedger], keys: dict[str, str]) -> list[StoredLedger]:
    """Empty `ledgers`, and return what they hold of the fires with these keys."""
    wanted, found = dict(keys), []
    while ledgers:
        stored = ledgers.pop(0)
        fire_ids = {fire_id for fire_id, key in stored.keys.items() if wanted.get(fire_id) == key}
        if fire_ids:
            found.append(stored.only(fire_ids))
            wanted = {fire_id: key for fire_id, key in wanted.items() if fire_id not in fire_ids}
    return found


class Checkpoints:
    """Keeps finished fires every few seconds, for the next run to use if this one is cut short."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder
        self._waiting: list[StoredLedger] = []
        self._due = 0.0

    def add(self, ledger: StoredLedger) -> None:
        self._waiting.append(ledger)
        if time.monotonic() >= self._due:
            self.write()

    def write(self) -> None:
        waiting, self._waiting = self._waiting, []
        if self._folder and waiting:
            name = f"ledger-{uuid.uuid4().hex}.parquet"
            with replacing(self._folder / _CHECKPOINTS / name) as scratch:
                write_ledger(_joined(waiting), scratch)
        self._due = time.monotonic() + _CHECKPOINT_EVERY_S


def checkpoint_folder(folder: Path) -> Path:
    return folder / _CHECKPOINTS
