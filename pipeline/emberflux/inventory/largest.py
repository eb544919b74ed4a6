"""The order of fires by size, which rounding errors do not change."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

_DIGITS = 6
_ROUNDING = 1e-9


def largest_first(area_ha: pd.Series) -> NDArray[np.intp]:
    """Return the order of areas indexed by fire id. Those alike to six digits go by their ids."""
    return np.array([place for *_, place in sorted(_ranks(area_ha))], np.intp)


def perhaps_largest(area_ha: pd.Series, count: int) -> set[str]:
    """Return the fires that may be among the first `count`, if these areas are summed anew."""
    worst = sorted(_ranks(area_ha * (1 - _ROUNDING)))[:count]
    return {rank[1] for rank in _ranks(area_ha * (1 + _ROUNDING)) if worst and rank <= worst[-1]}


def _ranks(area_ha: pd.Series) -> list[tuple[float, str, int]]:
    pairs = zip(area_ha.tolist(), area_ha.index.tolist(), strict=True)
    return [(-float(f"{ha:.{_DIGITS}g}"), key, place) for place, (ha, key) in enumerate(pairs)]
