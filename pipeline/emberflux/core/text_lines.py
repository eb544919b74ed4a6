"""Writing many lines that all have the same parts: numbers, and choices among a few texts."""

from collections.abc import Sequence
from itertools import chain
from typing import IO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from emberflux.core.types import Floats

# Fewer parts than this are not worth loading compiled code for.
_FEW_PARTS = 50_000
_MOST_BYTES_OF_A_NUMBER = 24


class Numbers(NamedTuple):
    """Each is written as %g does with so many digits, up to 12. NaN is written as nothing."""

    values: Floats
    digits: int


class Texts(NamedTuple):
    """Each line has the text at its place in `chosen`, or nothing for -1."""

    texts: Sequence[str]
    chosen: NDArray[np.integer]


Part = Numbers | Texts | str


def write_lines(file: IO[bytes], count: int, parts: Sequence[Part]) -> None:
    """Write `count` lines in UTF-8, with nothing between their parts or after them."""
    if count * len(parts) < _FEW_PARTS:
        columns = [_spelled(part, count) for part in parts]
        file.write("".join(chain.from_iterable(zip(*columns, strict=True))).encode())
        return
    from emberflux.core.text_kernel import CONSTANT, NUMBER, TEXT, spell

    numbers, chosen, texts = list[Floats](), list[NDArray[np.integer]](), list[bytes]()
    layout, room = [], _MOST_BYTES_OF_A_NUMBER
    for part in parts:
        if isinstance(part, Numbers):
            layout.append((NUMBER, len(numbers), part.digits))
            numbers.append(part.values)
            room += _MOST_BYTES_OF_A_NUMBER * count
        elif isinstance(part, Texts):
            layout.append((TEXT, len(chosen), len(texts) + 1))
            chosen.append(part.chosen)
            texts += [b"", *(own := [text.encode() for text in part.texts])]
            room += int(np.array([*map(len, own), 0])[part.chosen].sum())
        else:
            layout.append((CONSTANT, 0, len(texts)))
            texts.append(part.encode())
            room += len(texts[-1]) * count
    output = np.empty(room, np.uint8)
    size = spell(
        np.array(layout),
        np.array(numbers, float).reshape(-1, count),
        np.array(chosen, np.int32).reshape(-1, count),
        np.frombuffer(b"".join(texts), np.uint8),
        np.cumsum([0, *map(len, texts)]),
        output,
    )
    file.write(output[:size].data)


def _spelled(part: Part, count: int) -> list[str]:
    if isinstance(part, Numbers):
        return [f"{v:.{part.digits}g}" if v == v else "" for v in part.values.tolist()]
    if isinstance(part, Texts):
        return list(map([*part.texts, ""].__getitem__, part.chosen.tolist()))
    return [part] * count
