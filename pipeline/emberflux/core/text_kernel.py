"""The compiled half of `text_lines`, for long files."""

import math

import numpy as np
from numpy.typing import NDArray

from emberflux.core.compiled import compiled, inlined
from emberflux.core.types import Floats

CONSTANT, TEXT, NUMBER = range(3)

_Bytes = NDArray[np.uint8]
_ZERO, _POINT, _MINUS, _PLUS, _E, _I, _N, _F = b"0.-+einf"
_LEAST_PLAIN_POWER, _LAST_EXACT_POWER = -4, 22
_POWERS = np.array([float(10**power) for power in range(200)])
_TEN = np.uint64(10)


@compiled
def spell(
    layout: NDArray[np.int64],
    numbers: Floats,
    chosen: NDArray[np.int32],
    texts: _Bytes,
    starts: NDArray[np.int64],
    output: _Bytes,
) -> int:
    """Fill `output`, and return how much of it.

    `layout` has each part's kind, its row of `numbers` or `chosen`, and its digits or first text.
    """
    at = 0
    for line in range(numbers.shape[1]):
        for part in range(len(layout)):
            kind, row, detail = layout[part, 0], layout[part, 1], layout[part, 2]
            if kind == NUMBER:
                at = _number(numbers[row, line], detail, output, at)
                continue
            text = detail + (chosen[row, line] if kind == TEXT else 0)
            start, length = starts[text], starts[text + 1] - starts[text]
            for byte in range(length):
                output[np.uint64(at + byte)] = texts[np.uint64(start + byte)]
            at += length
    return at


@inlined
def _number(value: float, digits: int, output: _Bytes, at: int) -> int:
    """A value within rounding of a tie may differ from %g's by one in the last digit."""
    if value != value:
        return at
    output[at] = _MINUS
    at, size = at + (math.copysign(1.0, value) < 0), abs(value)
    if size == 0:
        output[at] = _ZERO
        return at + 1
    if size == math.inf:
        output[at], output[at + 1], output[at + 2] = _I, _N, _F
        return at + 3
    power = math.floor(math.log10(size))
    shift = abs(digits - 1 - power)
    first = shift if shift <= _LAST_EXACT_POWER else shift >> 1
    if power < digits:
        scaled = np.rint(size * _POWERS[first] * _POWERS[shift - first])
    else:
        scaled = np.rint(size / _POWERS[first] / _POWERS[shift - first])
    if scaled >= _POWERS[digits]:
        scaled, power = _POWERS[digits - 1], power + 1
    is_plain = _LEAST_PLAIN_POWER <= power < digits
    # The digits before the point, which for a small number are a zero and more zeros after it.
    before, zeros = (max(power, 0) + 1, max(-power, 0)) if is_plain else (1, 0)
    whole, count = np.uint64(scaled), digits + zeros
    while count > before and not whole % _TEN:
        whole, count = whole // _TEN, count - 1
    output[at + before] = _POINT
    for place in range(count - 1, -1, -1):
        output[np.uint64(at + place + (place >= before))] = whole % _TEN + np.uint64(_ZERO)
        whole //= _TEN
    at += count + (count > before)
    if is_plain:
        return at
    output[at], output[at + 1], power = _E, _MINUS if power < 0 else _PLUS, abs(power)
    output[at + 2], at = _ZERO + power // 100, at + 2 + (power >= 100)
    output[at], output[at + 1] = _ZERO + power // 10 % 10, _ZERO + power % 10
    return at + 2
