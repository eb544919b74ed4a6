"""Carrying the smouldering of logs and duff over into the days after the ground burned."""

import numpy as np
import pandas as pd

from emberflux.core.diurnal import diurnal_shares
from emberflux.core.ledger import SUMS
from emberflux.core.published import published_table
from emberflux.core.types import Floats
from emberflux.core.units import HOURS_PER_DAY

# The tail ends once less than this share is left, or after this many days. Its last day takes the
# rest.
_SMALLEST_SHARE = 0.01
_MOST_DAYS_LATER = 30
_SPREAD_COLUMNS = {
    "residual_wood_kg": "coarse_wood_consumed_kg",
    "residual_duff_kg": "duff_consumed_kg",
}


def decay_hours(moisture_duff_pct: Floats) -> Floats:
    """Return FEPS's time constant of residual smouldering: 12 h exp(-M / 130) / (1 - 1 / e)."""
    feps = published_table("consumption/smoldering_decay").set_index("parameter")["value"]
    duration_h = feps["dry_duration_h"] * np.exp(
        -moisture_duff_pct / feps["duff_moisture_scale_pct"]
    )
    return duration_h / (1 - 1 / np.e)


def share_left_at_midnight(decay_h: Floats) -> Floats:
    """Return the share of a day's residual smouldering that is still to come when the day ends.

    Ground ignites by the diurnal burning curve. As in FEPS, what ignites in hour h keeps
    exp(-1 / tau) of its fuel through each hour, that one included.
    """
    hours_left = HOURS_PER_DAY - np.arange(HOURS_PER_DAY)
    return np.sum(np.exp(-hours_left / decay_h[:, None]) * diurnal_shares(), axis=1)


def spread_smoldering(rows: pd.DataFrame, fixed_decay_h: float | None) -> pd.DataFrame:
    """Move residual smouldering to new rows on later dates, which hold no ground and no other fuel.

    The masses by component and `flaming_kg` are kept right; totals are left to the caller.
    """
    origin = np.flatnonzero(rows[list(_SPREAD_COLUMNS)].sum(axis=1) > 0)
    if fixed_decay_h is None:
        decay_h = decay_hours(rows["moisture_duff_pct"].to_numpy(float)[origin])
    else:
        decay_h = np.full(len(origin), fixed_decay_h)
    left = share_left_at_midnight(decay_h)
    carried = np.zeros(len(rows))
    carried[origin] = np.where(left >= _SMALLEST_SHARE, left, 0)

    first_days = rows.assign(
        **{
            name: rows[name].to_numpy() - rows[residual].to_numpy() * carried
            for residual, component in _SPREAD_COLUMNS.items()
            for name in (residual, component)
        }
    )
    position, days_later, share = _tails(carried[origin], np.exp(-HOURS_PER_DAY / decay_h))
    later_days = _later_rows(rows.iloc[origin[position]], days_later, share)
    return pd.concat([first_days, later_days], ignore_index=True)


def _tails(carried: Floats, daily_survival: Floats) -> tuple[np.ndarray, np.ndarray, Floats]:
    """Return the position in `carried`, the days later and the share, of each day of each tail."""
    days = []
    position = np.flatnonzero(carried)
    left = carried[position]
    for days_later in range(1, _MOST_DAYS_LATER + 1):
        after = left * daily_survival[position]
        goes_on = (after >= _SMALLEST_SHARE) & (days_later < _MOST_DAYS_LATER)
        days.append((position, np.full(len(position), days_later), left - after * goes_on))
        position, left = position[goes_on], after[goes_on]
    positions, offsets, shares = map(np.concatenate, zip(*days, strict=True))
    return positions, offsets, shares


def _later_rows(origins: pd.DataFrame, days_later: np.ndarray, share: Floats) -> pd.DataFrame:
    masses = [name for name in origins if name.endswith("_kg")]
    later = origins.assign(**dict.fromkeys((*SUMS, "burned_m2", "unburned_m2", *masses), 0.0))
    later["date"] = origins["date"].to_numpy() + days_later.astype("timedelta64[D]")
    for residual, component in _SPREAD_COLUMNS.items():
        later[residual] = later[component] = origins[residual].to_numpy() * share
    return later
