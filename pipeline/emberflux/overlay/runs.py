"""Pixels held as runs along rows, so that a fire's interior costs almost nothing to keep."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from emberflux.core.compiled import ZERO, compiled, inlined

# Kernels fill the four integer columns as rows of one array.
_ROW, _COL, _LENGTH, _LABEL = range(4)


class Runs(NamedTuple):
    """Each run is `length` pixels from (row, col) on, and each of its pixels has its `weight`."""

    row: NDArray[np.int32]
    col: NDArray[np.int32]
    length: NDArray[np.int32]
    label: NDArray[np.int32]
    weight: NDArray[np.float64]

    def take(self, index: NDArray[np.int64]) -> "Runs":
        return Runs._make(column.take(index) for column in self)

    def split(self, size: int, offset: int = 0) -> "Runs":
        """Cut the runs wherever `col + offset` is a multiple of `size`."""
        room = 2 * len(self.row) + int(self.length.sum()) // size
        return made_by(_split, room, *self, size, offset)

    def grouped(self, keys: NDArray) -> Iterator[tuple[int, "Runs"]]:
        """Yield each key that occurs with its runs, for small keys from zero up."""
        columns = self.take(stable_order(keys))
        for key, own in spans(keys):
            yield key, Runs._make(column[own] for column in columns)


def spans(keys: NDArray) -> Iterator[tuple[int, slice]]:
    """Yield each key that occurs, from zero up, with where it lies once they are sorted."""
    for key, (start, stop) in enumerate(pairwise([0, *np.bincount(keys).cumsum().tolist()])):
        if stop > start:
            yield key, slice(start, stop)


def join_runs(parts: list[Runs]) -> Runs:
    if len(parts) == 1:
        return parts[0]
    return Runs(*(np.concatenate(columns) for columns in zip(*parts, strict=True)))


def stable_order(keys: NDArray) -> NDArray[np.int64]:
    """Sort keys from zero up. In a type of 16 bits or fewer, NumPy does so in linear time."""
    return keys.astype(np.min_scalar_type(keys.max(initial=0))).argsort(kind="stable")


def made_by(kernel: Callable[..., int], room: int, *arguments: Any) -> Runs:
    """Return the runs that a kernel `put`s and counts. It goes again if `room` was too little."""
    whole, weights = np.empty((4, room), np.int32), np.empty(room)
    count = kernel(whole, weights, *arguments)
    if count > room:
        return made_by(kernel, count, *arguments)
    row, col, length, label = whole[:, :count]
    return Runs(row, col, length, label, weights[:count])


@inlined
def put(whole: NDArray, weights: NDArray, at: int, run: tuple[Any, ...]) -> int:
    if at < len(weights):
        whole[_ROW, at], whole[_COL, at], whole[_LENGTH, at], whole[_LABEL, at], weights[at] = run
    return at + 1


@compiled
def _split(
    whole: NDArray,
    weights: NDArray,
    row: NDArray,
    col: NDArray,
    length: NDArray,
    label: NDArray,
    weight: NDArray,
    size: int,
    offset: int,
) -> int:
    count = ZERO
    for run in range(len(row)):
        start, stop = col[run] + 0, col[run] + length[run]
        room = size - (start + offset) % size
        while start < stop:
            piece = row[run] + 0, start, min(room, stop - start), label[run] + 0, weight[run]
            count = put(whole, weights, count, piece)
            start, room = start + room, size
    return count


def expand(
    row: NDArray, col: NDArray, length: NDArray, label: NDArray, weight: NDArray
) -> tuple[NDArray, NDArray, NDArray, NDArray]:
    """Return the row, column, label and weight of every pixel of the runs."""
    ends = length.cumsum(dtype=np.int32)
    cols = (col - (ends - length)).repeat(length)
    cols += np.arange(len(cols), dtype=np.int32)
    return row.repeat(length), cols, label.repeat(length), weight.repeat(length)
