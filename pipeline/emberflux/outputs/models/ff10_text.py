"""The lines of the FF10 files. A season has millions, so a source's shared parts are made once."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from datetime import date, timedelta
from functools import cache
from itertools import repeat
from pathlib import Path
from typing import IO

import numpy as np
import pandas as pd

from emberflux.core.text_lines import Numbers, Part, Texts, write_lines
from emberflux.inputs.models.ff10_fields import (
    ANNUAL_FIELDS,
    ANNUAL_FORMAT,
    DAILY_FIELDS,
    DAILY_FORMAT,
    DAY_FIELDS,
)

_DIGITS = 8
NUMBER = f"%.{_DIGITS}g"

# SMOKE wants a stack for every point, and discards it for a fire.
_STACK = {"stkhgt": "1", "stkdiam": "30", "stktemp": "1", "stkflow": "1", "stkvel": "0.3"}
# SMOKE splits a line at blanks as well as commas, so the name is always quoted.
_ABOUT = _STACK | {"facility_name": '"{}"', "longitude": "{:.6f}", "latitude": "{:.6f}"}
_ANNUAL_END = "".join(
    f",{_ABOUT.get(field, '')}" for field in ANNUAL_FIELDS[ANNUAL_FIELDS.index("ann_value") + 1 :]
)
_DAYS = len(DAY_FIELDS)
_LINES_AT_ONCE = 40_000


def write_year(
    annual_path: Path,
    daily_paths: Mapping[Path, bool],
    year: int,
    sources: pd.DataFrame,
    values: pd.DataFrame,
) -> None:
    """Write a line for each source and column of `values`, which begin with the acres.

    `daily_paths` says of each daily file whether it repeats the acres on the next day.
    """
    with ExitStack() as stack:
        annual = _begin(stack, annual_path, ANNUAL_FORMAT, year, ANNUAL_FIELDS)
        daily = [
            (_begin(stack, path, DAILY_FORMAT, year, DAILY_FIELDS), repeats)
            for path, repeats in daily_paths.items()
        ]
        at_once = max(_LINES_AT_ONCE // values.shape[1], 1)
        for first in range(0, len(sources), at_once):
            lot = slice(first, first + at_once)
            lines = _Lines(sources.iloc[lot], values.iloc[lot])
            write_lines(annual, lines.count, lines.annual())
            for file, repeats in daily:
                write_lines(file, lines.count, lines.daily(repeats))


def _begin(stack: ExitStack, path: Path, kind: str, year: int, fields: Sequence[str]) -> IO[bytes]:
    file = stack.enter_context(path.open("wb"))
    file.write(f"#FORMAT={kind}\n#COUNTRY=US\n#YEAR={year}\n{','.join(fields)}\n".encode())
    return file


class _Lines:
    """The lines of some sources, one for each pollutant of each."""

    def __init__(self, sources: pd.DataFrame, values: pd.DataFrame) -> None:
        self._sources, self._codes = sources, list(values.columns)
        self._source, self._code = np.divmod(np.arange(values.size), len(self._codes))
        self._values, self.count = values.to_numpy(float).ravel(), values.size
        self._ids = self._filled(
            "US,{},,{},{},{},1,", "region_cd", "facility_id", "unit_id", "rel_point_id"
        )
        self._sccs = sources["scc"].tolist()
        self._starts = [f"{ids}{scc}," for ids, scc in zip(self._ids, self._sccs, strict=True)]
        self._days = sources["date"].to_numpy("datetime64[D]")

    def annual(self) -> list[Part]:
        starts = [f"{ids},,,,{scc}," for ids, scc in zip(self._ids, self._sccs, strict=True)]
        ends = self._filled(_ANNUAL_END + "\n", "facility_name", "lon", "lat")
        start, end = Texts(starts, self._source), Texts(ends, self._source)
        return [start, Texts(self._codes, self._code), ",", Numbers(self._values, _DIGITS), end]

    def daily(self, repeats_acres: bool) -> list[Part]:
        """Repeated acres are written whole, in place of each source's first line."""
        usual = (self._code > 0) | (not repeats_acres)
        source, code = (np.where(usual, each, -1) for each in (self._source, self._code))
        value = Numbers(np.where(usual, self._values, np.nan), _DIGITS)
        days, day = np.unique(self._days, return_inverse=True)
        month, before, after = (
            Texts(texts, np.where(usual, day[self._source], -1))
            for texts in zip(*map(_around, days.tolist()), strict=True)
        )
        parts: list[Part] = [Texts(self._starts, source), Texts(self._codes, code), month]
        if repeats_acres:
            acres = [NUMBER % each for each in self._values[~usual].tolist()]
            lines = map(
                _with_next_day, self._starts, self._days.tolist(), repeat(self._codes), acres
            )
            parts.insert(0, Texts(list(lines), np.where(usual, -1, self._source)))
        return [*parts, value, before, value, after]

    def _filled(self, pattern: str, *columns: str) -> list[str]:
        return list(map(pattern.format, *(self._sources[name].tolist() for name in columns)))


@cache
def _around(day: date) -> tuple[str, str, str]:
    """Return what precedes a daily line's total, what precedes its value, and what follows."""
    return f",,,,{day.month},", ",0" * (day.day - 1) + ",", ",0" * (_DAYS - day.day) + ",\n"


def _daily_lines(start: str, day: date, codes: list[str], texts: list[str]) -> list[str]:
    month, before, after = _around(day)
    return [
        f"{start}{code}{month}{text}{before}{text}{after}"
        for code, text in zip(codes, texts, strict=True)
    ]


def _with_next_day(start: str, day: date, codes: list[str], acres: str) -> str:
    """Return the lines that give a source its acres on its own day and the next.

    In a new month the pollutants are listed as well, as zeros: Smkinven stops at a source that has
    no VOC. A new year is another file, and a source that is absent from it keeps its acres.
    """
    after = day + timedelta(days=1)
    if after.month == day.month:
        days = ["0"] * _DAYS
        days[day.day - 1 : after.day] = acres, acres
        return f"{start}{codes[0]},,,,{day.month},{NUMBER % (2 * float(acres))},{','.join(days)},\n"
    lines = _daily_lines(start, day, codes[:1], [acres])
    if after.year == day.year:
        lines += _daily_lines(start, after, codes, [acres, *["0"] * (len(codes) - 1)])
    return "".join(lines)
