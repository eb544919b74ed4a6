"""Area and canopy fuel, from files to tables."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from affine import Affine
from exactextract import exact_extract
from exactextract.raster import NumPyRasterSource
from pyproj import Geod, Transformer
from shapely import box

from emberflux import InputError
from support.world import (
    DOUGLAS_FIR,
    LOAD_KG_M2,
    LODGEPOLE,
    SIZE,
    SOUTH,
    TRANSFORM,
    WEST,
    World,
    by_day,
    lonlat,
    placed,
    star,
    varied_world,
    warnings_of,
)

DAY = "2020-08-01"
approx = pytest.approx


def geodesic_ha(shape):
    return abs(Geod(ellps="WGS84").geometry_area_perimeter(shape.segmentize(1e-3))[0]) / 1e4


@pytest.mark.parametrize(
    ("shape", "area_m2"),
    [
        (box(1000, 1000, 1010, 1010), 100),
        (box(1015, 1015, 1025, 1025), 100),  # on four pixels
        (shapely.Polygon([(100, 100), (700, 700), (700, 100), (100, 700)]), 180_000),  # a bow-tie
        (box(100, 100, 1100, 1100) - box(200, 200, 400, 400) - box(605, 605, 615, 615), 959_900),
    ],
)
def test_awkward_shapes(tmp_path, shape, area_m2):
    fire = World(tmp_path).fires(("a", DAY, shape)).run().fires.iloc[0]
    assert fire.area_ha * 1e4 == approx(area_m2, rel=1e-6)
    assert fire.canopy_fuel_kg == approx(area_m2 * LOAD_KG_M2, rel=1e-6)


def test_sums_past_32_bits(tmp_path):
    transform = Affine(300, 0, WEST, 0, -300, SOUTH + 60_000)
    world = World(tmp_path, transform, cc=95, ch=510, cbh=10, cbd=45)
    fire = world.fires(("a", DAY, box(0, 0, 60_000, 60_000))).run().fires.iloc[0]
    assert fire.canopy_fuel_kg == approx(3.6e9 * 0.95 * 0.45 * 50, rel=1e-7)
    assert fire.unmapped_ha == 0


@pytest.mark.parametrize("seed", range(3))
def test_each_day_agrees_with_exactextract(tmp_path, seed):
    world, rng = varied_world(tmp_path, seed), np.random.default_rng(seed)
    outlines = [star(rng, 3000, 3000, radius) for radius in (600, 1200, 1100, 2500)]
    times = [f"2020-08-{day:02d}T00:00:00-06:00" for day in (2, 3, 4, 5)]
    days = world.fires(*zip("aaaa", times, outlines, strict=True)).run().fire_days

    def read(name):
        with rasterio.open(world.landscape[name]) as raster:
            return raster.read(1).astype(float)

    load = read("cc") / 100 * read("cbd") / 100 * np.maximum(read("ch") - read("cbh"), 0) / 10
    growth = [outline - shapely.union_all(outlines[:k]) for k, outline in enumerate(outlines)]
    zones = gpd.GeoDataFrame(geometry=[placed(shape) for shape in growth], crs=5070)

    def peer(values, statistic):
        raster = NumPyRasterSource(
            values, WEST, SOUTH, WEST + 6000, SOUTH + 6000, srs_wkt=zones.crs.to_wkt()
        )
        return exact_extract(raster, zones, statistic, output="pandas")[statistic]

    assert days.date.dt.day.tolist() == [1, 2, 3, 4]
    np.testing.assert_allclose(days.growth_ha, peer(load, "count") * 0.09, rtol=1e-6)
    np.testing.assert_allclose(days.canopy_fuel_kg, peer(load, "sum") * 900, rtol=1e-6)
    np.testing.assert_allclose(days.elevation_m, peer(read("elevation"), "mean"), rtol=1e-6)


def test_the_answer_does_not_depend_on_tiles_threads_or_row_order(tmp_path, monkeypatch):
    world = varied_world(tmp_path)
    expected = world.run()
    assert expected.fires.already_burned_ha.max() > 0
    world.fires(*world.records[::-1])
    monkeypatch.setattr("emberflux.overlay.jobs._PIXELS_PER_TASK", 9000)  # tiles in several tasks
    for compute in ({"tile_size": 17, "threads": 3}, {"tile_size": 64, "threads": 1}):
        found = world.run(compute=compute)
        for table in ("fires", "fire_days", "fire_cover"):
            pd.testing.assert_frame_equal(
                getattr(found, table), getattr(expected, table), rtol=1e-9, atol=1e-12
            )
        np.testing.assert_allclose(found.emissions.CO, expected.emissions.CO, rtol=1e-9)


@pytest.mark.parametrize(
    ("crs", "pixel", "north_up"),
    [(4326, 0.0004, True), (3857, 45, True), (2256, 100, True), (32612, 30, False)],
)
def test_ground_area_in_degrees_mercator_feet_and_upside_down(tmp_path, crs, pixel, north_up):
    lon, lat = lonlat(3000, 3000)
    x, y = Transformer.from_crs(4326, crs, always_xy=True).transform(lon, lat)
    down = -1 if north_up else 1
    transform = Affine(pixel, 0, x - pixel * 100, 0, down * pixel, y - down * pixel * 100)
    shape = shapely.Point(lon, lat).buffer(0.01)
    fire = World(tmp_path, transform, crs).fires(("a", DAY, shape), crs=4326).run().fires.iloc[0]
    assert fire.area_ha == approx(geodesic_ha(shape), rel=1e-6)
    assert fire.canopy_fuel_kg == approx(geodesic_ha(shape) * 1e4 * LOAD_KG_M2, rel=1e-6)
    assert (fire.lon, fire.lat) == approx((lon, lat), abs=1e-5)


def test_a_fire_across_the_antimeridian(tmp_path):
    x, y = Transformer.from_crs(4326, 3338, always_xy=True).transform(180, 52)
    world = World(tmp_path, Affine(30, 0, x - 3000, 0, -30, y + 3000), 3338)
    halves = shapely.MultiPolygon([box(179.99, 52, 180, 52.01), box(-180, 52, -179.99, 52.01)])
    result = world.fires(("a", DAY, halves), crs=4326).run()
    assert result.fires.area_ha[0] == approx(geodesic_ha(box(0, 52, 0.02, 52.01)), rel=1e-5)
    assert result.fires.unmapped_ha[0] == 0
    assert result.emissions.sizes["lon"] <= 4
    assert result.budget["mass"]["CO"]["off_grid_kg"] == 0


def test_layers_that_differ_by_rounding_line_up(tmp_path):
    world = varied_world(tmp_path)
    expected = world.run().fires.canopy_fuel_kg
    for name, error in (("ch", 1e-4), ("cbd", -3e-7)):
        with rasterio.open(world.landscape[name]) as raster:
            values = raster.read(1)
        world.layer(name, values, transform=Affine.translation(error, -error) @ TRANSFORM)
    np.testing.assert_allclose(world.run().fires.canopy_fuel_kg, expected, rtol=1e-12)


def test_vegetation_in_another_crs(tmp_path):
    lon, lat = lonlat(3000, 3000)
    world = World(tmp_path)
    halves = np.array([[DOUGLAS_FIR, LODGEPOLE]]).repeat(40, 1).repeat(80, 0)
    degrees = Affine(0.002, 0, lon - 0.08, 0, -0.002, lat + 0.08)
    world.layer("vegetation", halves, transform=degrees, crs=4326)
    shape = box(lon - 0.005, lat, lon + 0.015, lat + 0.015)
    cover = world.fires(("a", DAY, shape), crs=4326).run().fire_cover.set_index("cover_code")
    assert cover.area_ha[DOUGLAS_FIR] / cover.area_ha.sum() == approx(0.25, abs=0.002)


def test_vegetation_finer_than_the_canopy_is_not_skipped_over(tmp_path):
    world = World(tmp_path, Affine(90, 0, WEST, 0, -90, SOUTH + 18_000))
    world.layer("vegetation", np.tile([DOUGLAS_FIR, LODGEPOLE, DOUGLAS_FIR], (SIZE, 66)))
    cover = world.fires(("a", DAY, box(90, 90, 990, 990))).run().fire_cover
    assert dict(zip(cover.cover_code, cover.area_ha, strict=True)) == approx(
        {DOUGLAS_FIR: 54, LODGEPOLE: 27}
    )


def test_mass_goes_to_the_cells_where_the_ground_burned(tmp_path):
    world = World(tmp_path).fires(("a", DAY, box(600, 600, 1500, 900)))
    cells = world.run(grid={"crs": "EPSG:5070", "resolution": 300}).emissions
    mass = (cells.CO * cells.cell_area).sum(["time", "y"]).to_series()
    shares = mass[mass > 0] / mass.sum()
    assert shares.index[0] == WEST + 660  # the grid's lines are at x = 510, 810, 1110 and 1410
    np.testing.assert_allclose(shares * 900, [210, 300, 300, 90], rtol=1e-5)


def with_hole(value=-9999):
    cover = np.full((SIZE, SIZE), 50)
    cover[-40:, :40] = value  # 1,200 m square, in the south-west corner
    return cover


@pytest.mark.parametrize("fill", [-9999, -10000, 32767])
def test_a_fire_in_a_nodata_hole_beside_fires_that_are_fine(tmp_path, fill):
    world = World(tmp_path, cc=with_hole(fill)).fires(
        ("hole", DAY, box(100, 100, 600, 600)),
        ("fine", DAY, box(2000, 2000, 2500, 2500)),
        ("edge", DAY, box(5900, 2000, 6400, 2500)),
        ("far", DAY, box(2e6, -1e6, 2e6 + 500, -1e6 + 500)),
    )
    result = world.run()
    fires = result.fires.set_index("fire_id")
    assert fires.area_ha.tolist() == approx([25] * 4, rel=1e-5)
    assert fires.unmapped_ha.to_dict() == approx(
        {"hole": 25, "fine": 0, "edge": 20, "far": 25}, rel=1e-5
    )
    assert fires.CO_kg["hole"] == 0
    assert fires.CO_kg["edge"] == approx(fires.CO_kg["fine"] / 5)
    assert any(
        message.startswith("hole: 25.0 ha") and "layer(s) cc." in message
        for message in warnings_of(result, "canopy_unmapped")
    )


def test_unmapped_ground_can_take_the_fires_mean(tmp_path):
    world = World(tmp_path, cc=with_hole()).fires(("a", DAY, box(900, 300, 2100, 900)))
    plain = world.run().fires.iloc[0]
    filled = world.run(landscape={"fill_unmapped": True}).fires.iloc[0]
    assert (plain.unmapped_ha, plain.filled_ha) == approx((18, 0))
    assert (filled.unmapped_ha, filled.filled_ha, filled.area_ha) == approx((0, 18, 72))
    assert filled.canopy_fuel_kg == approx(72e4 * LOAD_KG_M2)
    assert filled.CO_kg == approx(plain.CO_kg * 4 / 3)


def test_an_unknown_vegetation_code_is_counted_and_named(tmp_path):
    world = World(tmp_path, vegetation=np.where(with_hole(0), DOUGLAS_FIR, 4242))
    result = world.fires(("a", DAY, box(900, 300, 2100, 900))).run()
    assert result.fires.unmapped_ha[0] == approx(18)
    assert result.fires.canopy_fuel_kg[0] == approx(72e4 * LOAD_KG_M2)
    assert any("4242" in n.message and "18" in n.message for n in result.warnings)


def test_a_run_with_nothing_mapped_is_an_error(tmp_path):
    world = World(tmp_path, cc=with_hole()).fires(("a", DAY, box(100, 100, 600, 600)))
    with pytest.raises(InputError, match=r"Nothing is mapped.*nodata"):
        world.run()


def test_maps_hold_the_tables_mass_and_days(tmp_path):
    world = World(tmp_path, cc=with_hole()).fires(
        ("a", "2020-08-01", box(900, 300, 2100, 900)),
        ("a", "2020-08-02", box(900, 300, 2100, 1500)),
    )
    result = world.run(
        tmp_path / "out",
        landscape={"fill_unmapped": True},
        fuel={"spread_smoldering": True},
        output={"formats": ["geotiff", "growth"]},
    )
    (consumed,) = (tmp_path / "out/geotiff").rglob("a-*consum*.tif")
    with rasterio.open(consumed) as raster:
        painted_kg = np.nansum(raster.read(1, masked=True)) * 900
    assert painted_kg == approx(result.fires.consumed_kg[0], rel=1e-5)
    growth = gpd.read_file(tmp_path / "out/growth.gpkg").to_crs(5070)
    assert growth.date.tolist() == ["2020-08-01", "2020-08-02"]
    assert growth.geometry[1].symmetric_difference(placed(box(900, 900, 2100, 1500))).area < 10
    assert by_day(result)["08-02"] == approx(72)


@pytest.mark.parametrize("shape", [box(0, 0, 110_000, 100), box(0, 0, 30_000, 30_000)])
def test_a_fire_of_too_many_pixels_is_refused(tmp_path, shape):
    metre = Affine(1, 0, WEST, 0, -1, SOUTH + SIZE)
    with pytest.raises(InputError, match="pass the limit"):
        World(tmp_path, metre).fires(("a", DAY, shape)).run()


def test_a_fire_in_distant_parts_gets_coarser_maps_with_all_its_mass(tmp_path):
    parts = box(500, 500, 1000, 1000) | box(600_000, -600_000, 600_500, -599_500)
    world = World(tmp_path, elevation=1000).fires(("a", DAY, parts))
    result = world.run(tmp_path / "out", output={"formats": ["geotiff", "report"]})
    (consumed,) = (tmp_path / "out/geotiff").rglob("a-*consum*.tif")
    with rasterio.open(consumed) as raster:
        assert raster.res == (150, 150)
        painted_kg = np.nansum(raster.read(1), dtype=float) * 150**2
    assert painted_kg == approx(result.fires.consumed_kg[0], rel=1e-5)
    assert warnings_of(result, "coarse_maps")


def test_every_compound_can_be_tabled(tmp_path, recwarn):
    result = (
        World(tmp_path)
        .fires(("a", DAY, box(0, 0, 90, 90)))
        .run(emissions={"species": ["compounds"]})
    )
    compounds = result.fires.loc[:, "PM25_kg":].filter(like="_kg").iloc[0, 1:]
    assert len(compounds) == 161
    assert not [caught for caught in recwarn if caught.category is pd.errors.PerformanceWarning]


def test_more_kinds_of_ground_than_the_first_hash_table_holds(tmp_path):
    codes = np.random.default_rng(0).integers(10_000, 30_000, (SIZE, SIZE))
    codes[100:] = DOUGLAS_FIR
    world = World(tmp_path, vegetation=codes).fires(("a", DAY, box(0, 0, 6000, 6000)))
    world.run(tmp_path / "out")
    ledger = pd.read_parquet(tmp_path / "out/ledger.parquet")
    pixels = ledger.groupby("cover_code").area_m2.sum() / 900
    expected = pd.Series(codes.ravel()).value_counts()
    assert len(expected) > 10_000
    assert pixels.to_dict() == approx(expected.to_dict(), rel=1e-5)


@pytest.mark.parametrize("layout", [{}, {"tiled": True, "blockxsize": 32, "blockysize": 32}])
def test_many_small_fires_together_are_as_each_alone(tmp_path, monkeypatch, layout):
    """Some lie partly off the canopy, and some wholly off the vegetation."""
    world, rng = varied_world(tmp_path), np.random.default_rng(3)
    cover = rng.choice([0, 15, 45, 85], (SIZE, SIZE))
    world.layer("cc", cover, compress="lzw", **layout)
    kinds, west_half = rng.choice([DOUGLAS_FIR, LODGEPOLE], (60, 30)), TRANSFORM @ Affine.scale(3.3)
    world.layer("vegetation", kinds, transform=west_half, compress="lzw", **layout)
    shapes = {
        f"f{at:02}": star(rng, 800 * (at % 8), 400 + 800 * (at // 8), rng.uniform(10, 390))
        for at in range(56)
    }
    together = world.fires(*((name, DAY, shape) for name, shape in shapes.items())).run()
    on_raster = [shape.intersection(box(0, 0, 6000, 6000)).area / 1e4 for shape in shapes.values()]
    fires = together.fires.set_index("fire_id").loc[list(shapes)]
    np.testing.assert_allclose(fires.area_ha, shapely.area(list(shapes.values())) / 1e4, rtol=1e-6)
    assert (fires.area_ha - fires.unmapped_ha <= np.array(on_raster) + 1e-4).all()
    monkeypatch.setattr("emberflux.overlay.jobs._PIXELS_PER_TASK", 1)  # a job for each fire
    monkeypatch.setattr("emberflux.overlay.jobs._MAX_PARTS", 1)
    alone = world.run()
    for table in ("fires", "fire_days", "fire_cover"):
        pd.testing.assert_frame_equal(
            getattr(together, table), getattr(alone, table), check_exact=True
        )
