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
import pyarrow as pa
import pyarrow.compute as pc

from emberflux.core.arrow_text import numbers_as_text
from emberflux.core.errors import InputError

_FORMULA_START = r"^'*(?:\s*[=+\-@]|[\t\r])"
_FORMULA, _NEEDS_QUOTES = re.compile(_FORMULA_START), re.compile('[",\r\n]')
_ROWS_AT_ONCE = 20_000
_DIGITS = 12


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
    """Write UTF-8 CSV in which no cell or heading can act as a formula.

    Arrow makes the lines, several times faster than `DataFrame.to_csv` and free of the GIL.
    """
    with path.open("wb") as file:
        headings = _cells(pd.Series(table.columns, dtype="string")).to_pylist()
        file.write(",".join(headings).encode() + b"\n")
        for start in range(0, len(table), _ROWS_AT_ONCE):
            part = table.iloc[start : start + _ROWS_AT_ONCE]
            lines = pc.binary_join_element_wise(
                *(_cells(column) for _, column in part.items()), ","
            )
            text = pc.binary_join(pa.ListArray.from_arrays([0, len(lines)], lines), "\n")[0]
            file.writelines([text.as_buffer(), b"\n"])


def _cells(column: pd.Series) -> pa.StringArray:
    if column.dtype.kind == "f":
        return numbers_as_text(column.to_numpy(float, na_value=np.nan), _DIGITS)
    codes, distinct = pd.factorize(column)
    texts = pd.Series(distinct).astype("string").tolist()
    if column.dtype.kind not in "biumM":
        if any(map(_FORMULA.match, texts)):
            texts = as_text(pd.Series(texts, dtype="string")).tolist()
        texts = list(map(_quoted, texts))
    return pa.array(["", *texts], pa.string()).take(codes + 1)  # -1 is a missing value


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def file_stem(text: str) -> str:
    """Make user text into a file name that is safe everywhere, and differs for different text."""
    plain = re.sub(r"[^a-z0-9]+", "-", text.lower()).strip("-")[:48] or "fire"
    return f"{plain}-{hashlib.sha256(text.encode()).hexdigest()[:8]}"
