"""Dating mapped ground by detections. Expected shares are sums of WRAP's hourly percentages."""

from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from affine import Affine
from pyproj import Transformer

from emberflux import load_config
from emberflux.core.errors import Notices
from emberflux.overlay.footprint import trace_fires
from emberflux.overlay.labels import slot_of, zone_of
from emberflux.overlay.placement import Placement
from emberflux.workflow.fires import gather_fires
from support.hotspots import BY_0130, BY_1330, growing_disc, over, strip, write
from support.world import World, by_day, placed, star, warnings_of

approx = pytest.approx


@pytest.fixture
def world(tmp_path):
    return World(tmp_path)


def run(world, points, fires=None, **sections):
    fires = (write(world.folder, points) if points else {}) | (fires or {})
    return world.run(world.folder / "out", fires=fires, **{"output": {"formats": []}} | sections)


def final(world, shape, start="2020-08-01", end="2020-08-10"):
    world.fires(("a", None, shape), start=[start], stop=[end])
    return {"start_column": "start", "end_column": "stop"}


def dated(result, method):
    rows = pd.read_parquet(result.folder / "ledger.parquet")
    rows = rows[rows.dating == method]
    return (rows.groupby(rows.date.dt.strftime("%m-%d")).area_m2.sum() / 1e4).to_dict()


def test_detections_turn_a_final_perimeter_into_a_progression(world):
    world.fires(("a", "2020-08-20", strip(270)))
    points = [
        (750, 800, "08-06 14:30"),
        (1650, 800, "08-03 21:00"),
        (2550, 800, "08-01 14:30"),
        (2550, 800, "08-09 14:30"),  # still hot
        (3000, 3000, "07-20 14:30"),  # another fire
        (1200, 800, "08-25 14:30"),  # after the perimeter
    ]
    fires = write(world.folder, points)
    result = world.run(world.folder / "out", fires=fires, output={"formats": ["growth"]})
    assert by_day(result) == approx({"08-01": 90, "08-03": 90, "08-06": 90}, abs=0.5)
    assert set(result.fire_days.dating) == {"detections"}
    assert "2 of the 6" in warnings_of(result, "detections_elsewhere")[0]
    first = gpd.read_file(world.folder / "out/growth.gpkg").to_crs(5070).geometry[0]
    assert first.symmetric_difference(placed(strip(270, 180))).area < 0.01 * first.area

    assert min(by_day(run(world, points, dating={"detection_window_days": 16}))) == "08-06"
    coarse = run(world, points, dating={"detection_footprint_m": 5000})
    assert by_day(coarse) == approx({"08-01": 270})


def test_detections_out_of_reach_are_ignored(world):
    world.fires(("a", "2020-08-20", strip(100)))
    points = [(2800, 800, "08-06 14:30")]
    result = run(world, points)
    assert by_day(result) == approx({"08-20": 100})
    assert warnings_of(result, "detections_unused")
    assert by_day(run(world, points, dating={"detection_reach_m": 2600})) == approx({"08-06": 100})


def test_a_night_overpass_is_shared_back_to_the_one_before(world):
    points = over(strip(150), "08-02 13:30") + over(strip(300, 150), "08-03 01:30")
    result = run(world, points, final(world, strip(300)))
    after_midnight = 150 * BY_0130 / (1 - BY_1330 + BY_0130)
    assert by_day(result) == approx({"08-02": 300 - after_midnight, "08-03": after_midnight})


def test_a_daily_overpass_is_shared_over_a_day_but_not_over_a_quiet_spell(world):
    seen = [(75, 0, "08-02"), (150, 75, "08-03"), (225, 150, "08-07")]
    points = [p for *ends, day in seen for p in over(strip(*ends), f"{day} 13:30")]
    result = run(world, points, final(world, strip(225)))
    assert by_day(result) == approx(
        {"08-02": 75 + 75 * (1 - BY_1330), "08-03": 75 * BY_1330, "08-07": 75}
    )


def test_growth_is_not_shared_back_before_the_discovery(world):
    columns = final(world, strip(75), start="2020-08-03 00:30")
    assert by_day(run(world, over(strip(75), "08-03 01:30"), columns)) == approx({"08-03": 75})


@pytest.mark.parametrize(
    ("seen", "time", "others"),
    [
        (strip(150), "08-02 13:30", [f"08-{day:02}" for day in range(2, 11)]),
        (strip(525, 375), "08-09 13:30", [f"08-{day:02}" for day in range(1, 10)]),
    ],
)
def test_ground_beyond_the_detections_burns_in_the_time_that_they_miss(world, seen, time, others):
    end = "2020-08-10" if time < "08-09" else "2020-08-09"
    start = "2020-08-02" if time < "08-09" else "2020-08-01"
    result = run(world, over(seen, time), final(world, strip(525), start, end))
    assert dated(result, "detections") == approx({time[:5]: 150}, abs=3)
    assert list(dated(result, "assumed")) == others
    assert result.fires.growth_ha[0] == approx(525)
    assert ": 37" in warnings_of(result, "beyond_detections")[0].split(" ha")[0]


def test_files_that_go_on_show_that_the_fire_did_not(world):
    points = [*over(strip(150), "08-02 13:30"), (5000, 5000, "08-20 13:30")]
    result = run(world, points, final(world, strip(225), start="2020-08-02"))
    assert by_day(result) == approx({"08-02": 225})


def test_a_hole_among_detections_takes_their_days(world):
    seen = [(75, 0, "02"), (412, 337, "02"), (487, 412, "03"), (562, 487, "04")]
    points = [p for *ends, day in seen for p in over(strip(*ends), f"08-{day} 13:30")]
    result = run(world, points, final(world, strip(562), "2020-08-02", "2020-08-30"))
    assert list(dated(result, "distance")) == ["08-02"]
    assert not dated(result, "assumed")


def test_ground_between_the_two_sides_of_a_gap_burns_in_the_gap(world):
    """The strip grows 75 ha a day from the 2nd to the 7th, and two nights are missing."""
    seen = {day: strip(75 * (day - 1), 75 * (day - 2)) for day in (2, 3, 6, 7)}
    points = [p for day, ground in seen.items() for p in over(ground, f"08-{day:02} 23:59")]
    result = run(world, points, final(world, strip(450), "2020-08-02", "2020-08-07"))
    # The look before the 6th's is put at its noon, so the gap takes an eighth of that day too.
    assert by_day(result) == approx({f"08-{day:02}": 75 for day in range(2, 8)}, abs=12)
    assert list(dated(result, "distance")) == ["08-03", "08-04", "08-05", "08-06"]
    assert warnings_of(result, "beyond_detections")


def test_a_second_satellite_does_not_move_an_evening_s_ground_to_the_morning(world, seen_by):
    files = seen_by(Terra=over(strip(300), "08-02 22:30", 1000), N=over(strip(300), "08-03 01:30"))
    assert by_day(run(world, [], final(world, strip(300)) | files))["08-02"] > 0.95 * 300


def test_smoulder_within_a_coarse_pixel_is_not_new_ground(world, seen_by):
    later = [(800 + dx, 800 + dy, "08-03 13:30") for dx in (-200, 200) for dy in (-200, 200)]
    files = seen_by(Aqua=[(800, 800, "08-02 13:30"), *later])
    assert by_day(run(world, [], final(world, strip(100)) | files)) == approx({"08-02": 100})


def test_a_morning_pass_does_not_start_the_fire_the_night_before(world):
    points = over(strip(150), "08-03 11:00")
    assert by_day(run(world, points, final(world, strip(150)))) == approx({"08-03": 150})


def test_goes_reaches_as_far_as_its_pixel(world, seen_by):
    ground = shapely.box(300, 300, 4300, 4300)
    result = run(world, [], final(world, ground) | seen_by(GOES=over(ground, "08-02 15:00", 2000)))
    assert dated(result, "detections") == approx({"08-02": 1600})


def test_files_that_begin_in_the_middle_of_a_smouldering_fire_are_named(world):
    ground = shapely.box(300, 300, 4300, 4300)
    columns = final(world, ground)
    result = run(world, over(ground, "08-06 13:30"), columns)
    assert "the 6 days before 2020-08-06" in warnings_of(result, "detections_missing")[0]
    assert not warnings_of(run(world, over(ground, "08-02 13:30"), columns), "detections_missing")


def test_strays_and_a_nightly_hot_spot_do_not_start_the_fire(world):
    ground = shapely.box(300, 300, 4800, 4800)
    world.fires(("a", "2020-08-20", ground))
    strays = [(1000, 1000, "05-03 01:30"), (4000, 900, "07-20 13:30"), (4300, 900, "07-20 13:30")]
    spot = [(2500, 4000, f"08-{day:02} 01:30") for day in range(1, 18)]
    result = run(world, strays + spot + over(ground, "08-18 13:30"))
    assert by_day(result) == approx({"08-18": 2025})
    assert "left out 20 detections" in warnings_of(result, "stray_detections")[0]
    kept = run(world, strays + over(ground, "08-18 13:30"), dating={"stray_rules": []})
    assert min(by_day(kept)) == "05-02"


def test_a_fire_that_rests_for_a_week_keeps_its_beginning(world):
    world.fires(("a", "2020-08-20", strip(450)))
    result = run(world, over(strip(150), "08-02 13:30") + over(strip(450, 150), "08-12 13:30"))
    assert by_day(result) == approx({"08-02": 150, "08-12": 300})


def test_strays_do_not_prolong_a_fire_with_no_end(world):
    world.fires(("a", None, strip(450)), start=["2020-08-01"])
    points = [*over(strip(412), "08-12 13:30"), (4700, 800, "10-20 13:30")]
    result = run(world, points, {"start_column": "start"})
    assert by_day(result) == approx({"08-12": 450})


@pytest.mark.parametrize("seed", range(4))
def test_known_days_come_back_from_each_layout(world, seed):
    disc, truth, points = growing_disc(seed, 4, (450, 650))
    layout = ["viirs", "txt", "json", "hms"][seed]
    fires = final(world, disc) | write(world.folder, points[::-1], layout)
    found = by_day(world.run(fires=fires, output={"formats": []}))
    assert sum(found.values()) == approx(disc.area / 1e4)
    assert found == approx(truth, abs=0.05 * sum(truth.values()))


def test_zones_change_no_day_even_where_pixels_differ_in_area(world):
    rng = np.random.default_rng(5)
    shapes = [star(rng, 3000, 3000, radius) for radius in (1200, 2600)]
    world.fires(("a", "2020-08-03 22:00", shapes[0]), ("a", "2020-08-07 03:00", shapes[1]))
    points = over(shapes[0], "08-03 01:30") + over(shapes[1] & strip(400), "08-05 01:30")
    config = load_config(world.config(fires=write(world.folder, points)))
    (fire,) = gather_fires(config, Notices()).progressions.values()
    west, south, east, north = fire.bounds
    zones = (shapely.Polygon([(west, south), (east, south), (east, north)]),)
    x, y = Transformer.from_crs(4326, 3413, always_xy=True).transform(west, south)
    polar = Placement("EPSG:3413", Affine(30, 0, x - 15_000, 0, -30, y + 15_000), 1000, 1000)

    def by_slot(fire):
        runs = trace_fires([fire], polar, config.dating).fires[0].runs
        return np.bincount(slot_of(runs.label), runs.weight * runs.length), set(zone_of(runs.label))

    (plain, _), (zoned, found) = by_slot(fire), by_slot(replace(fire, zones=zones))
    assert found == {0, 1}
    assert zoned == approx(plain, rel=1e-9)


def test_detections_either_side_of_the_antimeridian_date_one_fire(tmp_path):
    world = World(tmp_path, Affine(0.0005, 0, 179.95, 0, -0.0005, 52.05), crs=4326)
    world.fires(("a", "2020-08-20", shapely.box(179.99, 52, 180.01, 52.005)), crs=4326)
    lines = ["latitude,longitude,acq_date,acq_time", "52.0025,179.995,2020-08-11,130"]
    path = world.table("firms.csv", "\n".join([*lines, "52.0025,-179.995,2020-08-13,130"]))
    days = by_day(world.run(fires={"detections": path}, output={"formats": []}))
    assert list(days.values()) == approx([38.2, 38.2], abs=0.2)
