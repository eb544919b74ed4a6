"""Which fires get pages, and keep their outlines for them, when sizes tie but for rounding."""

import numpy as np
import pandas as pd
from shapely import box

from emberflux.inventory.largest import largest_first, perhaps_largest
from support.world import World


def test_the_first_are_among_the_candidates_however_their_areas_are_rounded():
    rng = np.random.default_rng(0)
    for _ in range(200):
        sizes = rng.choice([5.0, 97_197.2, 97_197.25, 97_197.3], 12)  # one is on a boundary
        areas = pd.Series(sizes, rng.permutation(list("abcdefghijkl")))
        summed_anew, count = areas * (1 + rng.uniform(-1e-10, 1e-10, 12)), rng.integers(0, 14)
        assert set(areas.index[largest_first(summed_anew)][:count]) <= perhaps_largest(areas, count)


def test_fires_of_one_size_go_by_id_and_the_others_lose_their_outlines(tmp_path):
    squares = {name: box(900 * at, 100, 900 * at + 600, 700) for at, name in enumerate("dcba")}
    world = World(tmp_path).fires(*((name, "2020-08-01", each) for name, each in squares.items()))
    result = world.run(tmp_path / "out", output={"formats": ["report"]}, report={"fire_pages": 2})
    assert sorted(page.name[0] for page in (result.folder / "report").glob("*-*.html")) == [
        "a",
        "b",
    ]
    fires = result._inventory.fires
    assert {key for key in fires if not fires[key].perimeters[0].geometry.is_empty} == {"a", "b"}
