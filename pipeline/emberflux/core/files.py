"""Writing files so that a failure leaves nothing half-written, and user text stays text."""

import hashlib
import os
import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd

from emberflux.core.errors import InputError
from emberflux.core.text_lines import Numbers, Part, Texts, write_lines

_FORMULA_START = r"^'*(?:\s*[=+\-@]|[\t\r])"
_FORMULA, _NEEDS_QUOTES = re.compile(_FORMULA_START), re.compile('[",\r\n]')
_ROWS_AT_ONCE = 30_000
CSV_DIGITS = 12


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path beside `path`, and move it into place only if the block succeeds."""
    scratch = path.with_name(f".{uuid.uuid4().hex}.partial{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        scratch.replace(path)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror or error}). "
            "Free some space, or choose another place."
        ) from error
    finally:
        if os.path.lexists(scratch):
            scratch.unlink()


def refuse_overwriting(output: Path, *inputs: Path) -> None:
    """Stop if writing `output` would replace one of the inputs."""
    if any(output.resolve() == source.resolve() for source in inputs):
        raise InputError(f"{output}: is also an input, and inputs are never changed. Rename it.")


def as_text(column: pd.Series) -> pd.Series:
    """Put an apostrophe before each cell that a spreadsheet would run as a formula.

    A cell that already looks so guarded gets another, so that reading can always take one off.
    """
    text = column.astype("string")
    risky = text.str.contains(_FORMULA_START, na=False)
    if not risky.any():
        return column
    risky &= pd.to_numeric(text, errors="coerce").isna()
    return text.mask(risky, "'" + text)


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Write UTF-8 CSV in which no cell or heading can act as a formula."""
    with path.open("wb") as file:
        file.write(",".join(_as_cells(list(map(str, table.columns)))).encode() + b"\n")
        for start in range(0, len(table), _ROWS_AT_ONCE):
            rows = table.iloc[start : start + _ROWS_AT_ONCE]
            parts = [part for _, column in rows.items() for part in (_cells(column), ",")]
            write_lines(file, len(rows), [*parts[:-1], "\n"])


def _cells(column: pd.Series) -> Part:
    if column.dtype.kind == "f":
        return Numbers(column.to_numpy(float, na_value=np.nan), CSV_DIGITS)
    codes, distinct = pd.factorize(column)
    texts = pd.Series(distinct).astype("string").tolist()
    return Texts(texts if column.dtype.kind in "biumM" else _as_cells(texts), codes)


def _as_cells(texts: list[str]) -> list[str]:
    if any(map(_FORMULA.match, texts)):
        texts = as_text(pd.Series(texts, dtype="string")).tolist()
    return list(map(_quoted, texts))


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def file_stem(text: str) -> str:
    """Make user text into a file name that is safe everywhere, and differs for different text."""
    plain = re.sub(r"[^a-z0-9]+", "-", text.lower()).strip("-")[:48] or "fire"
    return f"{plain}-{hashlib.sha256(text.encode()).hexdigest()[:8]}"
