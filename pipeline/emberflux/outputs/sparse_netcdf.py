"""Write (time, row, column) fields that are nearly all zeros, touching only what is not.

A netCDF-4 chunk that is never written takes no space, and reads as the fill value. The fields are
created with a fill value of 0, and then lose their _FillValue attribute, so that readers take those
zeros for data.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal

import netCDF4
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from emberflux.core.netcdf_lock import NETCDF_LOCK
from emberflux.grids.cf import Variable

Kind = Literal["NETCDF4", "NETCDF4_CLASSIC", "NETCDF3_64BIT_OFFSET"]

# Deep in time and small in space, since a fire stays in one place for days.
_CHUNK = (32, 16, 16)
_CHUNK_CACHE_BYTES = 2**16


def model_kind(compress: bool) -> Kind:
    """Return the container that the Fortran models read: netCDF-3, unless it is compressed."""
    return "NETCDF4_CLASSIC" if compress else "NETCDF3_64BIT_OFFSET"


@contextmanager
def writing(
    path: Path, kind: Kind = "NETCDF4", mode: Literal["w", "r+"] = "w"
) -> Iterator[netCDF4.Dataset]:
    """Open a netCDF file. A failed write, as to a full disk, is an OSError like any other."""
    try:
        with NETCDF_LOCK:
            file = netCDF4.Dataset(path, mode, format=kind)
            try:
                yield file
            finally:
                _close(file)
    except RuntimeError as error:
        raise OSError(f"{path.name}: {error}") from error


def _close(file: netCDF4.Dataset) -> None:
    """netCDF-3 frees a file that fails to close. netCDF4 would later close it again, and crash."""
    try:
        file.close()
    except RuntimeError:
        if file.data_model.startswith("NETCDF3"):
            vars(netCDF4.Dataset)["_isopen"].__set__(file, 0)
        raise


def write_variables(file: netCDF4.Dataset, variables: Mapping[str, Variable]) -> None:
    """Write whole variables, such as coordinates, and create their dimensions."""
    for name, (dimensions, values, attributes) in variables.items():
        for dimension, size in zip(dimensions, values.shape, strict=True):
            if dimension not in file.dimensions:
                file.createDimension(dimension, size)
        # Of these, only the areas of a latitude-longitude grid repay the time that zlib takes.
        repetitive = dimensions == ("lat", "lon")
        variable = file.createVariable(name, values.dtype, dimensions, zlib=repetitive, complevel=1)
        variable.setncatts(attributes)
        variable[...] = values


def create_fields(
    file: netCDF4.Dataset, dimensions: Sequence[str], fields: Mapping[str, Mapping[str, Any]]
) -> None:
    """Create float32 fields with these names and attributes, which read as zero until written."""
    shape = [len(file.dimensions[name]) for name in dimensions]
    for name, attributes in fields.items():
        file.createVariable(
            name,
            "f4",
            dimensions,
            zlib=True,
            complevel=1,
            shuffle=False,
            chunksizes=np.minimum(_CHUNK, shape).tolist(),
            chunk_cache=_CHUNK_CACHE_BYTES,
            fill_value=0,
        ).setncatts(attributes)
    unmask_zeros(file, fields)


def unmask_zeros(file: netCDF4.Dataset, names: Iterable[str]) -> None:
    """Drop a _FillValue of 0. HDF5 goes on filling with zero, and readers stop masking it."""
    file.sync()
    for name in names:
        file[name].delncattr("_FillValue")
        file[name].set_auto_maskandscale(False)


class Occupied:
    """The distinct places among some entries, each entry being a (step, row, column) in `shape`.

    The places are grouped into boxes: runs of chunks that lie side by side and all hold something.
    """

    def __init__(self, entries: Sequence[NDArray[np.int64]], shape: tuple[int, int, int]) -> None:
        self._place_of_entry, places = pd.factorize(np.ravel_multi_index(entries, shape), sort=True)
        self._places = np.array(np.unravel_index(places, shape))
        self.step, self.row, self.col = self._places
        self._boxes = [self._box(members) for members in self._runs()]

    def add_up(self, amounts: NDArray[np.float64]) -> NDArray[np.float64]:
        """Turn an amount for each entry into a total for each place."""
        return np.bincount(self._place_of_entry, amounts, len(self.step)).astype(float)

    def write(self, field: netCDF4.Variable, values: NDArray[np.float32]) -> None:
        """Write a value for each place into a field made by `create_fields`."""
        for members, window, within in self._boxes:
            box = np.zeros([part.stop - part.start for part in window], np.float32)
            box[within] = values[members]
            field[window] = box

    def _runs(self) -> list[NDArray[np.intp]]:
        chunks = self._places // np.array(_CHUNK)[:, np.newaxis]
        order = np.lexsort(chunks[::-1])
        later, higher, further = np.diff(chunks[:, order])
        breaks = np.flatnonzero((later != 0) | (higher != 0) | (further > 1)) + 1
        return np.split(order, breaks) if len(order) else []

    def _box(self, members: NDArray[np.intp]) -> tuple[Any, tuple[slice, ...], Any]:
        places = self._places[:, members]
        first, last = places.min(axis=1), places.max(axis=1)
        window = tuple(map(slice, first.tolist(), (last + 1).tolist()))
        return members, window, tuple(places - first[:, np.newaxis])
