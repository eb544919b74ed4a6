"""Putting first the warnings that bear on the most fuel."""

from collections.abc import Iterable
from dataclasses import replace

import pandas as pd

from emberflux.core.errors import MAJOR_SHARE, Notice
from emberflux.core.units import M2_PER_HA


def ranked_by_fuel(notices: Iterable[Notice], fires: pd.DataFrame) -> list[Notice]:
    """Weigh a fire's ground by what it consumed per hectare burned, or else by the run's mean."""
    totals = fires.set_index("fire_id")
    run_kg_ha = totals["consumed_kg"].sum() / (totals["burned_ha"].sum() or 1) or 1
    kg_ha = (totals["consumed_kg"] / totals["burned_ha"]).where(lambda kg: kg > 0, run_kg_ha)
    return ranked(notices, totals["growth_ha"], kg_ha)


def ranked(
    notices: Iterable[Notice], area_ha: pd.Series, kg_ha: pd.Series | None = None
) -> list[Notice]:
    """Return the notices with their `share`, the largest first. The series are by fire.

    A notice bears on its area, or else on all of its fire's. One that names neither has no share,
    and comes after the major ones.
    """
    kg_ha = pd.Series(1.0, area_ha.index) if kg_ha is None else kg_ha
    fire_kg_ha, fire_kg = kg_ha.to_dict(), (kg_ha * area_ha).to_dict()
    whole_kg = sum(fire_kg.values())
    mean_kg_ha = whole_kg and whole_kg / area_ha.sum()

    def share(notice: Notice) -> float | None:
        if not whole_kg or (notice.area_m2 is None and notice.fire_id is None):
            return None
        if notice.area_m2 is None:
            return round(fire_kg.get(notice.fire_id, 0.0) / whole_kg, 9)
        kg = notice.area_m2 / M2_PER_HA * fire_kg_ha.get(notice.fire_id, mean_kg_ha)
        return round(min(float(kg / whole_kg), 1.0), 9)

    weighed = [replace(notice, share=share(notice)) for notice in notices]
    return sorted(weighed, key=lambda n: -(MAJOR_SHARE if n.share is None else n.share))
