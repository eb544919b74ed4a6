"""Dealing fires into batches so that a change to one fire changes one batch."""

import zlib
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray


def batch_numbers(fire_ids: Iterable[str], sizes: Iterable[int], usual: int) -> NDArray[np.intp]:
    """Number each fire's batch, from 0 and rising, for batches of about the `usual` size.

    A batch ends at a fire by a draw from its id, with odds that go by its size. Counting up to a
    fixed size would move every later boundary whenever one fire grew, so that is only a backstop.
    """
    numbers, number, held = [], 0, 0
    for fire_id, size in zip(fire_ids, sizes, strict=True):
        numbers.append(number)
        held += size
        draw = zlib.crc32(fire_id.encode(errors="replace")) / 2**32
        if draw * usual < size or held > 1.25 * usual:
            number, held = number + 1, 0
    return np.array(numbers, np.intp)
