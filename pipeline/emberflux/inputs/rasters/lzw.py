"""TIFF's LZW compression, by the TIFF 6.0 specification, section 13.

Each string in the table is some earlier output, so the table holds only where that starts and how
long it is, and a string is copied 16 bytes at a time. GDAL follows a link for each byte.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from emberflux.core.compiled import ZERO, inlined

_Bytes = NDArray[np.uint8]
# The packed bytes, the output, and the start and length of each string.
Decoder = tuple[_Bytes, _Bytes, NDArray[np.uint32], NDArray[np.uint32]]

_CLEAR, _END, _FIRST_STRING, _MOST_CODES = 256, 257, 258, 4096
_FEWEST_BITS, _MOST_BITS = 9, 12
_COPY = 16
# The output starts with the one-byte strings, so that they are copied like any other.
_HEAD = _CLEAR + _COPY

_machine_code: Any = intrinsic
# POSIX's own function: reading through Python would take the GIL for each block.
_pread: Any = types.ExternalFunction(
    "pread", types.intp(types.intc, types.CPointer(types.uint8), types.uintp, types.int64)
)


def decoder_for(size: int) -> Decoder:
    """Return the buffers to decode blocks that each hold `size` bytes."""
    return (
        np.zeros(2 * size + _COPY, np.uint8),
        np.arange(_HEAD + size + _COPY).astype(np.uint8),
        np.arange(_MOST_CODES + 1, dtype=np.uint32),
        np.ones(_MOST_CODES + 1, np.uint32),
    )


def block_of(decoder: Decoder) -> _Bytes:
    """Return the memory that holds the last block decoded."""
    return decoder[1][_HEAD:-_COPY]


@inlined
def decode_block(decoder: Decoder, descriptor: int, offset: int, count: int) -> bool:
    """Decode `count` bytes of an open file. Say whether they were sound, and filled the block."""
    packed, output, starts, lengths = decoder
    if count > len(packed) - _COPY or _pread(descriptor, packed.ctypes, count, offset) != count:
        return False
    return _decode(packed, count, output, starts, lengths)


@inlined
def _decode(packed: _Bytes, count: int, output: _Bytes, starts: NDArray, lengths: NDArray) -> bool:
    """Each code also starts a string of its own output and one byte more, which the next gives."""
    if _big_endian(packed, 0) >> 32 - _FEWEST_BITS != _CLEAR:
        return False
    bit, width, strings, at, end = 0, _FEWEST_BITS, _FIRST_STRING, _HEAD, len(output) - _COPY
    while at < end:
        if bit + width > 8 * count:
            return False
        code = _big_endian(packed, bit >> 3) >> 32 - width - (bit & 7) & (1 << width) - 1
        bit += width
        if code == _CLEAR:
            strings, width = _FIRST_STRING, _FEWEST_BITS
            continue
        if code == _END or code >= strings or strings > _MOST_CODES:
            return False
        start, length = starts[np.uint64(code)] + ZERO, lengths[np.uint64(code)] + ZERO
        if at + length > end:
            return False
        starts[np.uint64(strings)], lengths[np.uint64(strings)] = at, length + 1
        _copy(output, start, at)
        if length > _COPY:
            for done in range(_COPY, length, _COPY):
                _copy(output, start + done, at + done)
        if code == strings - 1:  # the string ends in the byte that it has just begun with
            output[np.uint64(at + length - 1)] = output[np.uint64(start)]
        at, strings = at + length, strings + 1
        if strings >> width and width < _MOST_BITS:
            width += 1
    return True


def _address(context: Any, builder: Any, kind: Any, of: Any, array: Any, at: Any) -> Any:
    first = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(first, [at]), of.as_pointer())


@_machine_code
def _big_endian(_: Any, array: Any, at: Any) -> Any:
    """Return four bytes as one number, on a little-endian machine."""

    def build(context: Any, builder: Any, _: Any, values: Any) -> Any:
        word = builder.load(_address(context, builder, array, ir.IntType(32), *values), align=1)
        return builder.zext(builder.bswap(word), ir.IntType(64))

    return types.int64(array, types.int64), build


@_machine_code
def _copy(_: Any, array: Any, source: Any, target: Any) -> Any:
    """Copy _COPY bytes within an array, all read before any is written."""

    def build(context: Any, builder: Any, _: Any, values: Any) -> Any:
        vector = ir.VectorType(ir.IntType(8), _COPY)
        old, new = (_address(context, builder, array, vector, values[0], at) for at in values[1:])
        builder.store(builder.load(old, align=1), new, align=1)
        return context.get_dummy_value()

    return types.void(array, types.int64, types.int64), build
