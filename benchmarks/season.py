"""Time whole runs beside the baseline: the working season, the plain one, and a first demo.

    EMBERFLUX_SHARED=... python benchmarks/season.py WORK_FOLDER [--rounds 3] [--ten-times]

The folder needs 1.5 GB, and 13 GB more for --ten-times. A round runs each case once, one after
another. Each figure is the median of the rounds', and each ratio the median of the rounds' ratios.
Runs start with no output folder and an empty user cache, but with compiled code, unless named.
"""

import argparse
import compileall
import os
import shutil
import subprocess
import sys
from pathlib import Path
from statistics import median

import geopandas
import pandas as pd
from timing import measure

import emberflux

SHARED = Path(os.environ["EMBERFLUX_SHARED"])
EMBERFLUX = [sys.executable, "-m", "emberflux"]
RATIOS = [
    ("Baseline", "Working season"),
    ("Baseline", "Plain season"),
    ("Again, one small fire changed", "Working season"),
    ("Again, one large fire changed", "Working season"),
    ("Ten times the fires", "Working season"),
]


def season_in(folder, scale):
    if not (folder / "working.toml").exists():
        for script in ("make_season.py", "make_working_season.py"):
            maker = [sys.executable, "-B", SHARED / "bench" / script, folder, str(scale)]
            subprocess.run(maker, check=True, stdout=subprocess.DEVNULL)
    return folder


def with_fires_grown(season, work):
    """Return perimeter files in which a small fire's last outline has grown, and then a large's."""
    original = geopandas.read_file(season / "perimeters.gpkg")
    layer = original.to_crs(5070)
    last = layer.sort_values("time").drop_duplicates("fire_id", keep="last").area.sort_values()
    paths = {}
    for size, row in (("small", last.index[len(last) // 2]), ("large", last.index[-1])):
        grown = layer.geometry[[row]].make_valid().buffer(100).to_crs(original.crs)
        original.loc[row, "geometry"] = grown[row]
        paths[size] = work / f"{size}_fire_grown.gpkg"
        paths[size].unlink(missing_ok=True)
        original.to_file(paths[size])
    return paths


def afresh(work, *arguments):
    for name in ("out", "cache"):
        shutil.rmtree(work / name, ignore_errors=True)
    return measure([*EMBERFLUX, *arguments, "-o", work / "out"])


def one_round(work, season, changed):
    plain = ["run", season / "season.toml", "--set", "output.formats=netcdf"]
    working = ["run", season / "working.toml"]
    peer = [sys.executable, SHARED / "bench/peer_zonal.py", season, work / "peer.csv"]
    found = {"Baseline": measure(peer), "Working season": afresh(work, *working)}
    for size, path in changed.items():
        again = [*EMBERFLUX, *working, "--perimeters", path, "-o", work / "out"]
        found[f"Again, one {size} fire changed"] = measure(again)
    found["Plain season"] = afresh(work, *plain)
    totals = [pd.read_csv(work / name) for name in ("out/fires.csv", "peer.csv")]
    for column in ("area_ha", "canopy_fuel_kg"):
        assert abs(totals[0][column].sum() / totals[1][column].sum() - 1) < 1e-6, column
    site = SHARED / "real/thomas"
    found["Thomas"] = afresh(
        work, "run", "--perimeters", site / "perimeters", "--landfire", site / "landfire"
    )
    shutil.rmtree(work / "compiled", ignore_errors=True)
    os.environ["NUMBA_CACHE_DIR"] = str(work / "compiled")
    found["First `demo`, compiling"] = afresh(work, "demo")
    del os.environ["NUMBA_CACHE_DIR"]
    return found


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", type=Path)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--ten-times", action="store_true", help="in the last round only")
    arguments = parser.parse_args()
    work = arguments.work.absolute()
    os.environ["EMBERFLUX_CACHE_DIR"] = str(work / "cache")
    season = season_in(work / "season", 1)
    changed = with_fires_grown(season, work)
    compileall.compile_dir(Path(emberflux.__file__).parent, quiet=1)  # as installing does
    afresh(work, "run", season / "working.toml")  # fills the cache of compiled code
    rounds = [one_round(work, season, changed) for _ in range(arguments.rounds)]
    if arguments.ten_times:
        larger = season_in(work / "ten", 10) / "working.toml"
        rounds[-1]["Ten times the fires"] = afresh(work, "run", larger)

    print("| Run | Wall, s | CPU, s | Peak memory, GB |\n|---|---|---|---|")
    for name in rounds[-1]:
        wall, cpu, peak = map(median, zip(*(r[name] for r in rounds if name in r), strict=True))
        print(f"| {name} | {wall:.1f} | {cpu:.1f} | {peak:.2f} |")
    print("\n| Ratio | Wall | CPU |\n|---|---|---|")
    for over, under in RATIOS:
        if pairs := [(r[over], r[under]) for r in rounds if over in r]:
            wall, cpu = (median(a[part] / b[part] for a, b in pairs) for part in (0, 1))
            print(f"| {over} over {under.lower()} | {wall:.2f} | {cpu:.2f} |")


if __name__ == "__main__":
    main()
