"""A finished run, read back from its folder."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from emberflux.core.errors import InputError
from emberflux.core.files import as_text

_TEXT = (
    *("fire_id", "fire_name", "fire_type", "timezone", "dominant_cover", "dating"),
    *("cover", "cover_scheme", "cover_class", "ground", "fuelbed", "fuelbed_name", "fuelbed_basis"),
    *("phase", "species", "source", "note", "quantity", "region", "region_name"),
)
_DATES = ("date", "first_date", "last_date")


def read_run_table(folder: Path, name: str, columns: Iterable[str]) -> pd.DataFrame:
    """Read some columns of `<name>.csv`. Text comes back as it was: "007" and "NA" stay text."""
    path, wanted = folder / f"{name}.csv", list(columns)
    text = [column for column in wanted if column in (*_TEXT, *_DATES)]
    try:
        table = pd.read_csv(
            path,
            usecols=wanted,
            dtype={column: str if column in text else float for column in wanted},
            keep_default_na=False,
            na_values={column: [""] for column in wanted if column not in text},
        )
        for column in text:
            read = _dates if column in _DATES else _without_guard
            table[column] = read(table[column])
    except (OSError, ValueError) as error:
        raise InputError(
            f"{path}: is missing, or is not as Emberflux wrote it "
            f"({getattr(error, 'strerror', None) or error}). Run Emberflux again."
        ) from error
    return table[wanted]


def read_fire_totals(folder: Path, record: dict[str, Any], columns: Iterable[str]) -> pd.DataFrame:
    """Read some columns of fires.csv, and every species."""
    fires = read_run_table(folder, "fires", [*columns, *(f"{n}_kg" for n in record["species"])])
    check_fire_totals(fires, folder, record)
    return fires


def check_fire_totals(fires: pd.DataFrame, folder: Path, record: dict[str, Any]) -> None:
    """Refuse a fires.csv with rows added or removed by hand."""
    masses = [f"{name}_kg" for name in record["species"]]
    recorded_kg = [record["budget"]["mass"][name]["tables_kg"] for name in record["species"]]
    if not np.allclose(fires[masses].sum(skipna=False), recorded_kg, rtol=1e-9, atol=0):
        raise InputError(
            f"{folder / 'fires.csv'}: does not add up to the totals in run.json, so it has been "
            "changed since the run. Run Emberflux again."
        )


def _dates(column: pd.Series) -> pd.Series:
    codes, distinct = pd.factorize(column)
    return pd.Series(pd.to_datetime(distinct, format="%Y-%m-%d")[codes])


def _without_guard(column: pd.Series) -> pd.Series:
    """Drop the apostrophe from each cell that `as_text` would have given one."""
    quoted = column[column.str.startswith("'")]
    if quoted.empty:
        return column
    bare = quoted.str[1:]
    column = column.copy()
    column.update(bare[as_text(bare) == quoted])
    return column
