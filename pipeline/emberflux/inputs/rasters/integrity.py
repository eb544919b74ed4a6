"""Refusing a raster that is cut short or corrupt.

GDAL checks no zip's checksums, passes over TIFF tags that it cannot reach, and reads the missing
part of an ERDAS, ENVI, netCDF or other raw file as zeros.
"""

import io
import math
import re
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from typing import IO

import numpy as np
import rasterio
from rasterio.errors import RasterioError

from emberflux.core.errors import InputError
from emberflux.inputs.rasters.raster_paths import (
    file_state,
    is_remote,
    local_file,
    readable_name,
    split_zip,
    zip_member,
)
from emberflux.inputs.rasters.tiff_tags import images, read_at

_QUICKLY_UNZIPPED_BYTES = 2**24
_TAIL_BYTES = 1024
_TIFF_BLOCK_TAGS = ((273, 279), (324, 325))  # the offsets and sizes of strips, and of tiles
_ERDAS_MARK = b"EHFA_HEADER_TAG\0"
_ERDAS_NODE = struct.Struct("<I8xIII64x32s")  # next, child, data, its size, and the node's type
_ERDAS_BLOCKS_AT = 22
_ERDAS_BLOCK = np.dtype("<u2,<u4,<u4,<u2,<u2")  # file, offset, size, whether valid, compression
_SPILL_HEADER_BYTES, _SPILL_BAND_HEADER_BYTES = 49, 20
_CHECKED_BY_BYTES = ("GTiff", "HFA", "VRT")
_TEXT_GRIDS = ("AAIGrid", "GRASSASCIIGrid", "ISG")


class DamagedError(InputError):
    """A file that was a raster or a zip, and so cannot be passed over as something else."""


def damaged(path: str, cause: object) -> DamagedError:
    return DamagedError(
        f"{readable_name(path)}: cannot be read as a raster: it is cut short or damaged "
        f"({cause}). Download it again."
    )


def check_file(path: str, quick: bool = False) -> None:
    """Refuse a file that fails its zip's checksum, or that ends before its own index says.

    If `quick`, a large file in a zip is let pass, since checking it means unzipping it.
    """
    if not is_remote(path) and (cause := _fault(path, file_state(local_file(path)), quick)):
        raise damaged(path, cause)


def check_sidecars(path: str) -> None:
    """Refuse an empty mask or a cut .aux.xml. GDAL ignores them, and so their nodata or scale."""
    mask, settings = Path(f"{path}.msk"), Path(f"{path}.aux.xml")
    with suppress(OSError):
        if not mask.stat().st_size:
            raise damaged(str(mask), "it is empty")
    with suppress(OSError), settings.open("rb") as file:
        file.seek(max(settings.stat().st_size - _TAIL_BYTES, 0))
        if not re.search(rb"</PAMDataset|<PAMDataset\s*/>", file.read()):
            raise DamagedError(
                f"{settings}: is cut short. Download it again, or delete it if the raster's "
                "nodata, scale and CRS are in the raster itself."
            )


def check_written_tiff(path: Path) -> None:
    """Raise OSError unless every block is there. GDAL may not report a failure to close a file."""
    try:
        with path.open("rb") as file:
            whole = _tiff_end(file, every_block=True) <= path.stat().st_size
    except EOFError:
        whole = False
    if not whole:
        raise OSError("part of it did not reach the disk")


@lru_cache(maxsize=4096)
def _fault(path: str, state: object, quick: bool) -> str | None:
    try:
        with _opened(path) as (file, size):
            if zip_member(path) and quick and size > _QUICKLY_UNZIPPED_BYTES:
                return None
            while zip_member(path) and file.read(2**20):  # the last read tests the checksum
                pass
            file.seek(0)
            mark = file.read(16)
            end = next((find(file) for marks, find in _ENDS if mark.startswith(marks)), 0)
    except (zipfile.BadZipFile, zlib.error) as error:
        return f"it fails the zip's checks: {error}"
    except EOFError:
        return "it ends before its own index says"
    except (OSError, KeyError, RuntimeError):  # a folder, or a file that only GDAL can open
        return None
    return f"it has {size:,} of {end:,} bytes" if end > size else None


@contextmanager
def _opened(path: str) -> Iterator[tuple[IO[bytes], int]]:
    """Yield a file on disk or in a zip, and its size."""
    holder, member = split_zip(path)
    if member is None:
        with Path(path).open("rb") as file:
            yield file, Path(path).stat().st_size
        return
    with _opened(holder) as (outer, _):
        # Seeking back within a zip unpacks it anew, so a zip in a zip is held in memory.
        packed = io.BytesIO(outer.read()) if zip_member(holder) else outer
        with zipfile.ZipFile(packed) as archive, archive.open(member) as file:
            yield file, archive.getinfo(member).file_size


def _tiff_end(file: IO[bytes], every_block: bool = False) -> int:
    """Where the last tag or block of any of a TIFF's images ends."""
    end = 0
    for tags in images(file):
        end = max([end, *(tag.end for tag in tags.values())])
        for pair in _TIFF_BLOCK_TAGS:
            if tags.keys() >= set(pair) and tags[pair[0]].items == tags[pair[1]].items:
                offsets, sizes = (tags[number].integers(file) for number in pair)
                if every_block and not sizes.all():
                    raise EOFError
                end = max(end, int((offsets + sizes).max(initial=0)))
    return end


def _erdas_end(file: IO[bytes]) -> int:
    """Where the last node or block of an .img file ends."""
    (header,) = struct.unpack("<I", read_at(file, len(_ERDAS_MARK), 4))
    waiting, seen, end = list(struct.unpack("<8xI", read_at(file, header, 12))), {0}, 0
    while waiting:
        if (at := waiting.pop()) in seen:
            continue
        seen.add(at)
        *links, data, size, kind = _ERDAS_NODE.unpack(read_at(file, at, _ERDAS_NODE.size))
        waiting += links
        end = max(end, data + size if data else 0)
        if kind.startswith(b"Edms_State\0") and size > _ERDAS_BLOCKS_AT:
            state = read_at(file, data, size)
            room = (size - _ERDAS_BLOCKS_AT) // _ERDAS_BLOCK.itemsize
            count = min(int.from_bytes(state[:4], "little"), room)
            blocks = np.frombuffer(state, _ERDAS_BLOCK, count, _ERDAS_BLOCKS_AT).tolist()
            end = max([end, *(offset + length for _, offset, length, valid, _ in blocks if valid)])
    return end


def _sqlite_end(file: IO[bytes]) -> int:
    """A GeoPackage's header gives the size of its pages, and their number."""
    page_bytes, pages = struct.unpack(">H10xI", read_at(file, 16, 16))
    return page_bytes * pages


def _netcdf_end(file: IO[bytes]) -> int:
    """Classic netCDF states no size, but scipy finds a variable that the file does not hold."""
    from scipy.io import netcdf_file

    file.seek(0)
    try:
        netcdf_file(file, mmap=not isinstance(file, zipfile.ZipExtFile)).close()
    except (ValueError, IndexError, TypeError) as error:
        raise EOFError from error
    return 0


# What a file starts with, and how to find where it should end.
_ENDS = (
    ((b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"), _tiff_end),
    (_ERDAS_MARK, _erdas_end),
    (b"SQLite format 3", _sqlite_end),
    ((b"CDF\1", b"CDF\2"), _netcdf_end),
)


def check_pixels(dataset: rasterio.DatasetReader) -> None:
    """Refuse a local raster whose files are too short to hold its pixels."""
    for path, needed in _least_sizes(dataset):
        with _opened(path) as (_, size):
            if size < needed:
                raise damaged(path, f"it has {size:,} of {needed:,} bytes")
    if dataset.driver not in _CHECKED_BY_BYTES:
        # GDAL takes exponential time to seek past the end of a text grid, so those go in order.
        rows = range(dataset.height) if dataset.driver in _TEXT_GRIDS else (0, dataset.height - 1)
        try:
            with rasterio.Env(GDAL_ONE_BIG_READ="NO"):  # only reading by rows reports an end
                for row in rows:
                    dataset.read(window=((row, row + 1), (0, dataset.width)))
        except RasterioError as error:
            raise damaged(dataset.name, "its last rows are missing") from error


def describes_raw_files(dataset: rasterio.DatasetReader) -> bool:
    """Whether it is a VRT that lays out bare bytes, and does not draw on other rasters."""
    return dataset.driver == "VRT" and "VRTRawRasterBand" in str(dataset.tags(ns="xml:VRT"))


def _least_sizes(dataset: rasterio.DatasetReader) -> Iterator[tuple[str, int]]:
    """The files whose missing part GDAL takes for zeros however it is read, and their sizes."""
    pixel_bytes = np.dtype(dataset.dtypes[0]).itemsize
    all_bytes = dataset.count * dataset.height * dataset.width * pixel_bytes
    if describes_raw_files(dataset):
        raw = [file for file in dataset.files[1:] if not is_remote(file)]
        raw = [file for file in raw if not file.lower().endswith((".xml", ".ovr", ".msk"))]
        yield from ((file, all_bytes // len(raw)) for file in raw)
    elif dataset.driver == "ENVI":
        header = dataset.tags(ns="ENVI")
        if header.get("file_compression", "0") == "0":
            yield dataset.files[0], int(header.get("header_offset", 0)) + all_bytes
    elif dataset.driver == "HFA":
        rows, columns = dataset.block_shapes[0]
        down, across = math.ceil(dataset.height / rows), math.ceil(dataset.width / columns)
        bits = int(dataset.tags(1, ns="IMAGE_STRUCTURE").get("NBITS", 8 * pixel_bytes))
        flags, blocks = down * math.ceil(across / 8), down * across * (rows * columns * bits // 8)
        needed = _SPILL_HEADER_BYTES + dataset.count * (_SPILL_BAND_HEADER_BYTES + flags + blocks)
        yield from ((path, needed) for path in dataset.files if path.lower().endswith(".ige"))
