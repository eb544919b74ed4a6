"""Numbers and lines of text made by Arrow, which is quicker than Python and free of the GIL."""

from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from emberflux.core.types import Floats

# Arrow writes no exponent for these, and powers of ten up to the last are exact.
_LEAST_PLAIN, _MOST_PLAIN, _EXACT_POWER = -4, 9, 22
_POWERS = np.array([float(10**power) for power in range(_EXACT_POWER + 1)])
_EXPONENTS = pa.array([f"e{power:+03}" for power in range(-2 * _EXACT_POWER, 2 * _EXACT_POWER)])


def numbers_as_text(values: Floats, digits: int) -> pa.StringArray:
    """Write numbers as %g does with so many digits, up to 12, and NaN as nothing."""
    size = np.abs(values)
    with np.errstate(all="ignore"):
        power = np.floor(np.log10(np.where(size == 0, 1, size)))
        shift = np.nan_to_num(digits - 1 - power).clip(0, _EXACT_POWER).astype(np.intp)
        scaled = values * _POWERS[shift]
        whole = np.rint(scaled)
        # Python writes the few that are too large or small, or so near a tie that this may err.
        sure = (shift == digits - 1 - power) & (np.abs(scaled - whole) < 0.499)
    sure &= (power <= _MOST_PLAIN) & (np.abs(whole) < _POWERS[digits])
    sure &= (np.abs(whole) > _POWERS[digits - 1]) | (scaled == whole)
    small = sure & (power < _LEAST_PLAIN)
    shift[small] = digits - 1
    text = pa.array(np.where(sure, whole, 0) / _POWERS[shift]).cast(pa.string())
    if small.any():
        exponents = _EXPONENTS.take(power[small].astype(int) + 2 * _EXACT_POWER)
        text = pc.replace_with_mask(text, small, joined(text.filter(small), exponents))
    if sure.all():
        return text
    spelled = [f"{value:.{digits}g}" if value == value else "" for value in values[~sure].tolist()]
    return pc.replace_with_mask(text, pa.array(~sure), pa.array(spelled, pa.string()))


def joined(*parts: pa.StringArray | str) -> pa.StringArray:
    return pc.binary_join_element_wise(*parts, "")


def write_end_to_end(texts: pa.StringArray, file: IO[bytes]) -> None:
    _, offsets, content = texts.buffers()
    start, stop = np.frombuffer(offsets, np.int32)[[texts.offset, texts.offset + len(texts)]]
    file.write(content[start:stop])
