"""The tags of a TIFF or BigTIFF, by the TIFF 6.0 specification, section 2."""

import struct
from collections.abc import Iterator
from typing import IO, NamedTuple

import numpy as np
from numpy.typing import NDArray

_TYPE_BYTES = dict(enumerate((1, 1, 2, 4, 8, 1, 1, 2, 4, 8, 4, 8, 4, 0, 0, 8, 8, 8), 1))


class Tag(NamedTuple):
    """`items` of `width` bytes each: at `offset` in the file, or in `value` if that is 0."""

    order: str
    width: int
    items: int
    offset: int
    value: bytes

    @property
    def end(self) -> int:
        return self.offset + self.items * self.width

    def integers(self, file: IO[bytes]) -> NDArray[np.int64]:
        stored = read_at(file, self.offset, self.items * self.width) if self.offset else self.value
        return np.frombuffer(stored, f"{self.order}u{self.width}", self.items).astype(np.int64)


def read_at(file: IO[bytes], offset: int, count: int) -> bytes:
    """Raise EOFError unless the file has all of those bytes."""
    if max(offset, count) >= 2**48 or count >= 2**31:
        raise EOFError
    file.seek(offset)
    if len(found := file.read(count)) < count:
        raise EOFError
    return found


def images(file: IO[bytes]) -> Iterator[dict[int, Tag]]:
    """Yield each image's tags by number, less those of no known type."""
    mark = read_at(file, 0, 4)
    order, is_big = "<" if mark.startswith(b"II") else ">", b"+" in mark
    word, count = (struct.Struct(order + code) for code in ("QQ" if is_big else "IH"))
    entry = struct.Struct(order + ("HHQ8s" if is_big else "HHI4s"))
    (at,) = word.unpack(read_at(file, word.size, word.size))
    if not at:
        raise EOFError
    seen = set()
    while at and at not in seen:
        seen.add(at)
        length = count.unpack(read_at(file, at, count.size))[0] * entry.size
        table = read_at(file, at + count.size, length + word.size)
        tags = {}
        for number, kind, items, value in entry.iter_unpack(table[:length]):
            if width := _TYPE_BYTES.get(kind):
                offset = word.unpack(value)[0] if items * width > word.size else 0
                tags[number] = Tag(order, width, items, offset, value)
        yield tags
        (at,) = word.unpack(table[length:])
