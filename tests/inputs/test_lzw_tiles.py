"""The direct reader of LZW tiles, against the values that GDAL wrote and reads."""

from pathlib import Path

import numpy as np
import pytest
import rasterio
from rasterio.errors import RasterioError

from emberflux import InputError
from emberflux.inputs.rasters.lzw_tiles import LzwTiles
from emberflux.inputs.rasters.windows import read_windows
from support.rasters import open_landscape, stored_canopy, write_layers, write_raster

SHAPE = (300, 410)
TILED = {"tiled": True, "blockxsize": 128, "blockysize": 64, "compress": "lzw"}


def patterns(dtype, rng):
    """Noise fills and clears the table; one value makes the longest strings."""
    noise = rng.integers(0, 256, (*SHAPE, np.dtype(dtype).itemsize), np.uint8)
    yield noise.view(dtype)[..., 0]
    yield np.full(SHAPE, 7, dtype)
    yield rng.integers(0, 5, (30, 41)).repeat(10, 0).repeat(10, 1).astype(dtype)
    yield rng.choice([0, 1, 100], SHAPE, p=[0.8, 0.1, 0.1]).astype(dtype)


def some_windows(rng):
    edges = np.sort(rng.integers(0, [[SHAPE[0] + 1], [SHAPE[1] + 1]], (20, 2, 2))).reshape(-1, 4)
    return [(0, 300, 0, 410), (299, 300, 409, 410), (5, 5, 7, 7), *map(tuple, edges.tolist())]


def cut(values, windows):
    return np.concatenate([values[a:b, c:d].ravel() for a, b, c, d in windows])


@pytest.mark.parametrize("dtype", ["uint8", "int16", "float32"])
@pytest.mark.parametrize("options", [{}, {"predictor": 2, "bigtiff": "yes"}])
def test_every_window_has_what_was_written(tmp_path, dtype, options):
    rng = np.random.default_rng(0)
    for values in patterns(dtype, rng):
        path, windows = (
            write_raster(tmp_path / "a.tif", values, **TILED, **options),
            some_windows(rng),
        )
        with rasterio.open(path) as raster:
            found, unread = LzwTiles.of(raster, str(path)).read(windows)
        assert not unread
        assert (found.dtype, found.tobytes()) == (dtype, cut(values, windows).tobytes())


@pytest.mark.parametrize(
    ("dtype", "bands", "options"),
    [
        ("int16", 1, {"endianness": "big"}),
        ("int16", 1, {"compress": "deflate"}),
        ("int16", 1, {"tiled": False}),
        ("int16", 2, {}),
        ("int16", 2, {"interleave": "band"}),
        ("uint8", 1, {"nbits": 4}),
        ("uint16", 1, {"nbits": 12}),
        ("float32", 1, {"nbits": 16}),
        ("float32", 1, {"predictor": 3}),
    ],
)
def test_other_layouts_are_left_to_gdal(tmp_path, dtype, bands, options):
    path = write_raster(tmp_path / "a.tif", np.ones((bands, *SHAPE), dtype), **TILED | options)
    with rasterio.open(path) as raster:
        assert LzwTiles.of(raster, str(path)) is None


@pytest.mark.parametrize(
    ("dtype", "nodata"), [("int16", -9999), ("float32", np.nan), ("uint8", None)]
)
def test_tiles_that_are_not_stored_hold_nodata_or_zero(tmp_path, dtype, nodata):
    rng = np.random.default_rng(1)
    values = rng.choice([201, 221], SHAPE).astype(dtype)
    values[64:192, 128:256] = nodata or 0
    path = write_raster(
        tmp_path / "fia.tif", values, nodata=nodata, sparse_ok=True, predictor=2, **TILED
    )
    windows = some_windows(rng)
    with rasterio.open(path) as raster:
        assert raster.get_tag_item("BLOCK_OFFSET_1_1", "TIFF", 1) is None
    landscape, _ = open_landscape(write_layers(tmp_path / "lf", stored_canopy()), vegetation=path)
    found = read_windows(landscape.vegetation[0], windows)
    np.testing.assert_array_equal(found, cut(values, windows))


def test_an_unsound_tile_is_refused_and_spoils_no_other_window(tmp_path):
    values = np.random.default_rng(1).choice([201, 221], SHAPE).astype("int16")
    path = write_raster(tmp_path / "fia.tif", values, **TILED)
    landscape, _ = open_landscape(write_layers(tmp_path / "lf", stored_canopy()), vegetation=path)
    with rasterio.open(path) as raster, path.open("r+b") as file:
        file.seek(int(raster.get_tag_item("BLOCK_OFFSET_1_1", "TIFF", 1)) + 20)
        file.write(b"\xff" * 40)
    sound = [(0, 64, 0, 410), (64, 300, 256, 300)]
    assert np.array_equal(read_windows(landscape.vegetation[0], sound), cut(values, sound))
    with pytest.raises(InputError, match=r"fia.tif: cannot be read .* download it again"):
        read_windows(landscape.vegetation[0], [*sound, (100, 101, 200, 201)])


def test_a_damaged_tile_is_read_as_gdal_reads_it_or_not_at_all(tmp_path):
    rng = np.random.default_rng(2)
    values = rng.choice([0, 15, 45], (64, 128), p=[0.8, 0.1, 0.1]).astype("int16")
    path = write_raster(tmp_path / "a.tif", values, **TILED)
    with rasterio.open(path) as raster:
        offset, size = (
            int(raster.get_tag_item(f"BLOCK_{x}_0_0", "TIFF", 1)) for x in ("OFFSET", "SIZE")
        )
    sound, refused = Path(path).read_bytes(), 0
    for trial in range(300):
        content = np.frombuffer(sound, np.uint8).copy()
        start, count = offset + rng.integers(size - 40), rng.choice([1, 1, 40])
        content[start : start + count] = rng.integers(0, 256, count) if trial % 5 else 0
        path.write_bytes(content.tobytes())
        with rasterio.open(path) as raster:
            found, unread = LzwTiles.of(raster, str(path)).read([(0, 64, 0, 128)])
            try:
                assert unread or np.array_equal(found, raster.read(1).ravel())
            except RasterioError:
                pytest.fail("GDAL refuses a tile that was taken for sound")
        refused += bool(unread)
    assert 150 < refused < 300
