from datetime import date

import netCDF4
import numpy as np
import pandas as pd
import pytest

from emberflux.core.errors import InputError, Notices
from emberflux.core.memo import memo_in
from emberflux.inputs.fuel.gridmet import _Cube, read_gridmet
from support.fuel_rows import fire, prepare

LAT, LON = np.array([47.0, 46.5, 46.0]), np.array([-115.0, -114.5, -114.0, -113.5])


def write_grid(folder, hours, base, first=date(2020, 8, 9), axes=("day", "lat", "lon"), **changes):
    """Three days, packed like gridMET's: base + day + 0.3 a row + 0.1 a column, west masked."""
    path = folder / f"fm{hours}_{first}.nc"
    coordinates = {"day": (first - date(1900, 1, 1)).days + np.arange(3), "lat": LAT, "lon": LON}
    day, row, col = np.indices((3, 3, 4))
    packed = np.where(col == 0, 32767, 10 * (base + day) + 3 * row + col)
    with netCDF4.Dataset(path, "w", format=changes.pop("format", "NETCDF4")) as dataset:
        for name, values in (coordinates | changes.pop("coordinates", {})).items():
            dataset.createDimension(name, len(values))
            dataset.createVariable(name, "f8", (name,))[:] = values
        dataset["day"].units = "days since 1900-01-01 00:00:00"
        kind = "u2" if dataset.data_model == "NETCDF4" else "i2"
        variable = dataset.createVariable(
            f"dead_fuel_moisture_{hours}hr",
            kind,
            axes,
            fill_value=32767,
            chunksizes=changes.pop("chunks", None),
        )
        variable[:] = packed.transpose([list(coordinates).index(axis) for axis in axes])
        variable.setncatts({"units": "Percent", "scale_factor": 0.1, "_Unsigned": "true"} | changes)
    return path


def write_pair(folder, **changes):
    return [write_grid(folder, 100, 8, **changes), write_grid(folder, 1000, 12, **changes)]


def moistures(result):
    return result.rows[["moisture_10h_pct", "moisture_1000h_pct"]].to_numpy().ravel().tolist()


@pytest.mark.parametrize(
    "layout",
    [
        {},
        {"axes": ("day", "lon", "lat")},
        {"axes": ("lon", "lat", "day"), "format": "NETCDF3_CLASSIC"},
        {"coordinates": {"lon": LON + 360}},
    ],
)
def test_each_fire_gets_its_cell_and_day(tmp_path, layout):
    fires = [fire(), fire("b", place=(-113.6, 46.9))]
    changes = [{}, {"fire_id": "b"}, {"date": "2020-08-11"}]
    result = prepare(changes, fires=fires, moisture=write_pair(tmp_path, **layout))
    assert moistures(result) == pytest.approx([7.5, 13.5, 7.3, 13.3, 8.5, 14.5])
    assert set(result.rows.duff_moisture_method) == {"NFDR"}
    assert not result.warnings


def test_years_join_through_a_glob_and_late_days_borrow(tmp_path):
    write_pair(tmp_path, first=date(2019, 12, 29))
    write_pair(tmp_path, first=date(2020, 1, 1))
    changes = [{"date": day} for day in ("2019-12-31", "2020-01-01", "2020-01-05")]
    result = prepare(changes, moisture=str(tmp_path / "fm*.nc"))
    assert result.rows.moisture_1000h_pct.tolist() == pytest.approx([14.5, 12.5, 14.5])
    assert "2020-01-05" in result.warnings["moisture_borrowed"]


def test_subsets_of_different_places_and_days_each_serve_their_own_fires(tmp_path):
    def subset(name, base, first, shift):
        (tmp_path / name).mkdir()
        place = {"first": first, "coordinates": {"lon": LON + shift}}
        return [write_grid(tmp_path / name, hours, base, **place) for hours in (100, 1000)]

    beside = subset("beside", 20, date(2020, 8, 9), -1)  # ends a cell short of the fire
    around = subset("around", 12, date(2020, 8, 9), 0)
    elsewhere = subset("elsewhere", 30, date(2020, 8, 12), 10)
    result = prepare([{"date": "2020-08-13"}], moisture=[*beside, *around, *elsewhere])
    assert result.rows.moisture_1000h_pct[0] == pytest.approx(14.5)
    assert prepare([], moisture=around).rows.empty


def test_chunked_files_give_each_of_many_fires_its_own_cell(tmp_path):
    rng = np.random.default_rng(16)
    cells = rng.integers([0, 0, 1], [3, 3, 4], (30, 3))
    fires = [fire(str(n), place=(LON[col], LAT[row])) for n, (_, row, col) in enumerate(cells)]
    changes = [{"fire_id": str(n), "date": f"2020-08-{9 + c[0]:02d}"} for n, c in enumerate(cells)]
    rows = prepare(changes, fires=fires, moisture=write_pair(tmp_path, chunks=(2, 2, 3))).rows
    assert rows.moisture_1000h_pct.tolist() == pytest.approx(12 + cells @ [1, 0.3, 0.1])


def test_the_ten_hour_moisture_is_offset_unless_given(tmp_path):
    paths = write_pair(tmp_path)
    assert moistures(prepare(moisture=paths, ten_hour_offset_pct=0))[0] == pytest.approx(9.5)
    too_dry = prepare(moisture=paths, ten_hour_offset_pct=-9)
    assert (moistures(too_dry)[0], set(too_dry.warnings)) == (3, {"moisture_raised"})
    write_grid(tmp_path, 10, 4)
    assert moistures(prepare(moisture=tmp_path))[0] == pytest.approx(5.5)


def test_a_masked_cell_takes_its_neighbour_but_a_distant_fire_gets_nothing(tmp_path):
    paths = write_pair(tmp_path)
    coast = prepare(fires=[fire(place=(-115.0, 46.5))], moisture=paths)
    assert moistures(coast) == pytest.approx([7.4, 13.4])
    with pytest.raises(InputError, match="has no moisture"):
        prepare(fires=[fire(place=(-110.0, 46.5))], moisture=paths)
    with pytest.raises(InputError, match="has no moisture for 2021-08-10"):
        prepare([{"date": "2021-08-10"}], moisture=paths)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"units": "1"}, "Convert it to percent"),
        ({"scale_factor": 0.001}, "no moisture in percent"),
    ],
)
def test_wrong_units_are_refused(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        prepare(moisture=write_pair(tmp_path, **changes))


def test_incomplete_or_damaged_files_are_refused(tmp_path):
    fine, coarse = write_pair(tmp_path)
    with pytest.raises(InputError, match="no variable dead_fuel_moisture_100hr"):
        prepare(moisture=coarse)
    with pytest.raises(InputError, match="share no day"):
        prepare(moisture=[fine, write_grid(tmp_path, 1000, 12, date(2019, 8, 9))])
    fine.write_bytes(b"<html>Not found</html>")
    with pytest.raises(InputError, match="cannot be read as NetCDF"):
        prepare(moisture=[fine, coarse])


def test_kept_samples_serve_only_the_same_file_and_cells(tmp_path, monkeypatch):
    def ten_hour(place):
        days = pd.DataFrame({"fire_id": ["a"], "date": [pd.Timestamp("2020-08-10")]})
        with memo_in(tmp_path) as memo:
            known = read_gridmet(paths, days, {"a": fire("a", place=place)}, 0, Notices(), memo)
        return known.ten_hour.item()

    paths = write_pair(tmp_path)
    assert ten_hour((-114.0, 46.5)) == pytest.approx(9.5)
    assert ten_hour((-113.5, 46.5)) == pytest.approx(9.6)
    write_grid(tmp_path, 100, 20)
    assert ten_hour((-113.5, 46.5)) == pytest.approx(21.6)
    monkeypatch.setattr(_Cube, "_read_cells", lambda *_: pytest.fail("read again"))
    assert ten_hour((-113.5, 46.5)) == pytest.approx(21.6)
