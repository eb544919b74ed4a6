"""Pooling rows in each batch, and writing formats side by side, change no file."""

import geopandas as gpd
import netCDF4
import numpy as np
import pandas as pd
import pytest
import shapely

from emberflux import InputError, load_config
from emberflux.outputs.columns import rows_needed
from emberflux.outputs.folder import files_in
from emberflux.outputs.models import ff10
from emberflux.workflow import estimate
from support.world import DOUGLAS_FIR, LODGEPOLE, SIZE, World, lonlat, varied_world

FORMATS = ["netcdf", "cmaq", "cmaq-inline", "ff10", "hysplit"]


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    world, rng = varied_world(tmp_path_factory.mktemp("world")), np.random.default_rng(0)
    world.layer("vegetation", rng.choice([DOUGLAS_FIR, LODGEPOLE, 221, 0], (SIZE, SIZE)))
    world.layer("severity", rng.integers(1, 5, (20, 20)).repeat(10, 0).repeat(10, 1), nodata=0)
    return world


def settings(world, formats=FORMATS, **model):
    """The grid's 800 m cells leave out the fires' edges, and a county line runs through them."""
    lon, lat = lonlat(3000, 3000)
    lines = ["' '", "'LAM'", f"2 33 45 {lon} {lon} {lat}", "' '"]
    lines += ["'FINE'", "'LAM' -1600 -1600 800 800 5 4 1", "' '"]
    griddesc = world.table("GRIDDESC", "\n".join(lines))
    halves = shapely.box([lon - 1, lon], lat - 1, [lon, lon + 1], lat + 1)
    counties = world.folder / "counties.gpkg"
    gpd.GeoDataFrame({"GEOID": ["30001", "30003"]}, geometry=halves, crs=4326).to_file(counties)
    model = {"counties": str(counties), "layers": [0, 50, 500, 3000], "front_gap_m": 100} | model
    return {
        "grid": {"griddesc": griddesc, "name": "FINE"},
        "fuel": {"spread_smoldering": True},
        "model": {"mask_margin_m": 300, "start": "2020-08-03", "end": "2020-08-09"} | model,
        "output": {"formats": formats},
    }


def run_both_ways(world, folder, monkeypatch, chosen):
    """Both are written at one path, which some files hold."""
    found = world.run(folder / "out", **chosen)
    found.folder = found.folder.rename(folder / "pooled")
    monkeypatch.setattr(estimate, "rows_needed", lambda c: rows_needed(c)._replace(may_pool=False))
    return found, world.run(folder / "out", compute={"threads": 1}, **chosen)


def words(folder, name):
    cells = pd.Series((folder / name).read_text().replace(",", " ").split())
    numbers = pd.to_numeric(cells, errors="coerce")
    return cells[numbers.isna()].tolist(), numbers.dropna().to_numpy()


def assert_same_files(found, expected):
    assert found.record["files"] == expected.record["files"]
    assert found.warnings == expected.warnings
    assert list(found.record["formats"]) == list(expected.record["formats"])
    for name in set(found.record["files"]) - {"run.json", "ledger.parquet"}:
        if name.endswith(".nc"):
            with netCDF4.Dataset(found.folder / name) as one:
                values = {key: one[key][:] for key in one.variables}
            with netCDF4.Dataset(expected.folder / name) as other:
                assert list(other.variables) == list(values)
                for key, ours in values.items():  # in single precision
                    np.testing.assert_allclose(ours, other[key][:], rtol=2e-7, err_msg=name)
        else:
            ours, theirs = words(found.folder, name), words(expected.folder, name)
            assert ours[0] == theirs[0], name
            np.testing.assert_allclose(ours[1], theirs[1], rtol=2e-7, err_msg=name)  # of 8 digits


@pytest.mark.parametrize("point_sources", ["front", "cell"])
def test_files_are_as_from_every_row_on_one_thread(world, tmp_path, monkeypatch, point_sources):
    chosen = settings(world, point_sources=point_sources, smoldering_at_surface=True)
    found, expected = run_both_ways(world, tmp_path, monkeypatch, chosen)
    assert len(found._inventory.rows) < len(expected._inventory.rows) / 1.5
    assert {"off_grid", "already_burned", "outside_period"} <= {n.kind for n in found.warnings}
    most_fronts = pd.read_csv(found.folder / "ff10/sources.csv").rel_point_id.max()
    assert most_fronts > 1
    assert_same_files(found, expected)


def test_hemcos_fluxes_heights_and_masks_are_as_from_every_row(world, tmp_path, monkeypatch):
    chosen = settings(world, ["hemco"], hemco_heights="plume") | {"grid": {"resolution": 0.5}}
    assert_same_files(*run_both_ways(world, tmp_path, monkeypatch, chosen))


def test_a_lone_row_keeps_its_place(tmp_path):
    world = World(tmp_path).fires(("a", "2020-08-01", shapely.box(1000, 1000, 1010, 1010)))
    result = world.run(
        tmp_path / "out", grid={"name": "36US3"}, output={"formats": ["cmaq-inline"]}
    )
    listed = pd.read_csv(result.folder / "cmaq-inline/sources.csv")
    assert (listed.lon[0], listed.lat[0]) == pytest.approx(lonlat(1005, 1005), abs=3e-4)  # a pixel


@pytest.mark.parametrize(
    ("formats", "model", "may_pool"),
    [
        (["netcdf", "report"], {"diurnal": "feps"}, True),
        (["cmaq-inline"], {"diurnal": "feps"}, False),
        (["wrfchem"], {}, False),
        (["geotiff"], {}, False),
    ],
)
def test_what_is_not_linear_in_the_fuel_takes_every_row(world, formats, model, may_pool):
    config = load_config(world.config(**settings(world, formats, **model)))
    assert rows_needed(config).may_pool == may_pool


def test_a_failure_beside_the_other_writers_leaves_the_folder_whole(world, tmp_path, monkeypatch):
    def full_disk(*_):
        raise OSError(28, "No space left on device")

    world.run(tmp_path, **settings(world, ["ff10"]) | {"fuel": {"moisture": "wet"}})
    before = {name: (tmp_path / name).read_bytes() for name in files_in(tmp_path)}
    monkeypatch.setattr(ff10, "write_year", full_disk)
    with pytest.raises(InputError, match="No space left"):
        world.run(tmp_path, **settings(world, ["ff10", "netcdf", "cmaq-inline"]))
    assert {name: (tmp_path / name).read_bytes() for name in files_in(tmp_path)} == before
