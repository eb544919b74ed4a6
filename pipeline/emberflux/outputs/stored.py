"""A finished run, read back from its folder."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from emberflux.core.errors import InputError
from emberflux.core.files import CSV_DIGITS, as_text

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


def as_if_read(table: pd.DataFrame) -> pd.DataFrame:
    """Return a table as `read_run_table` gives it back: text as text, and numbers rounded."""
    columns = {}
    for name, column in table.reset_index(drop=True).items():
        if name in _DATES:
            columns[name] = column
        elif name in _TEXT:
            columns[name] = column.astype("string").fillna("").astype(str)
        else:
            values = column.to_numpy(float, na_value=np.nan)
            size = np.where(np.isfinite(values), np.abs(values), 1).clip(1e-200)
            scale = 10 ** (CSV_DIGITS - 1 - np.floor(np.log10(size)))
            columns[name] = np.rint(values * scale) / scale
    return pd.DataFrame(columns)


def read_fire_totals(folder: Path, record: dict[str, Any], columns: Iterable[str]) -> pd.DataFrame:
    """Read some columns of fires.csv, and every species. Refuse rows added or removed by hand."""
    masses = [f"{name}_kg" for name in record["species"]]
    fires = read_run_table(folder, "fires", [*columns, *masses])
    recorded_kg = [record["budget"]["mass"][name]["tables_kg"] for name in record["species"]]
    if not np.allclose(fires[masses].sum(skipna=False), recorded_kg, rtol=1e-9, atol=0):
        raise InputError(
            f"{folder / 'fires.csv'}: does not add up to the totals in run.json, so it has been "
            "changed since the run. Run Emberflux again."
        )
    return fires


def _dates(column: pd.Series) -> pd.Series:
    return pd.to_datetime(column, format="%Y-%m-%d")


def _without_guard(column: pd.Series) -> pd.Series:
    """Drop the apostrophe from each cell that `as_text` would have given one."""
    quoted = column[column.str.startswith("'")]
    if quoted.empty:
        return column
    bare = quoted.str[1:]
    column = column.copy()
    column.update(bare[as_text(bare) == quoted])
    return column
