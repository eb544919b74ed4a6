"""Canopy fuel load from the four canopy layers."""

from typing import Any

import numpy as np

from emberflux.core.units import PERCENT_PER_FRACTION


def canopy_fuel_load(cc: Any, ch: Any, cbh: Any, cbd: Any) -> Any:
    """Canopy fuel load in kg/m2, by Eq. S1 of Urbanski (2013).

        CFL = (CC / 100) * CBD * max(CH - CBH, 0)

    `cc` is canopy cover in percent, `ch` canopy height and `cbh` canopy base height in metres,
    and `cbd` canopy bulk density in kg/m3. These are physical units: LANDFIRE stores the heights
    times 10 and the density times 100.

    Each may be a number or a numpy, xarray or dask array, and the result is of the same kind.
    Dask arrays stay lazy. NaN in any input gives NaN. A base above the top gives zero.

    The estimate is crude. LANDFIRE's CBD is a stand's maximum, and its CBH is the lowest layer
    denser than 0.012 kg/m3, so CH - CBH need not be the depth of the canopy.
    """
    # Floats first: a difference of unsigned integers would wrap round.
    cover, height_m = np.multiply(cc, 1.0), np.multiply(ch, 1.0)
    load_kg_m2 = equation_s1(cover, height_m, cbh, cbd)
    if hasattr(load_kg_m2, "assign_attrs"):
        load_kg_m2 = load_kg_m2.rename("canopy_fuel_load")
        load_kg_m2.attrs = {"long_name": "canopy fuel load", "units": "kg m-2"}
    return load_kg_m2


def equation_s1(cc: Any, ch: Any, cbh: Any, cbd: Any) -> Any:
    """The bare arithmetic of `canopy_fuel_load`, which the overlay compiles."""
    return cc / PERCENT_PER_FRACTION * cbd * np.maximum(ch - cbh, 0.0)
