"""The columns of `Inventory.rows`: all that a run's formats take. It keeps no others."""

from typing import NamedTuple

from emberflux.config.root import Config
from emberflux.core import ledger
from emberflux.core.formats import FORMATS
from emberflux.plumes.columns import MODEL_FILES, UNPOOLED

_GRIDS = ("fire_id", "date", "col", "row", "burned_m2", "consumed_kg")
_GAPS = ("zone", "missing", "already_burned", "filled", "area_m2", "elevation_area_m2")
_PIXELS = (*ledger.KEYS, "canopy_consumed_kg")


class RowsNeeded(NamedTuple):
    columns: tuple[str, ...]
    may_pool: bool
    has_fronts: bool


def rows_needed(config: Config) -> RowsNeeded:
    formats, model = [FORMATS[name] for name in config.output.formats], config.model
    for_models = any(each.for_a_model for each in formats)
    by_pixel = any(each.maps_each_fire for each in formats)
    by_row = any(each.takes_each_row for each in formats) or (
        for_models and model.diurnal == "feps"
    )
    columns = (
        *_GRIDS,
        *_GAPS,
        *(MODEL_FILES.takes if for_models else ()),
        *(UNPOOLED.takes if by_row else ()),
        *(_PIXELS if by_pixel else ()),
    )
    has_fronts = model.point_sources == "front" and any(each.has_points for each in formats)
    return RowsNeeded(tuple(dict.fromkeys(columns)), not (by_row or by_pixel), has_fronts)
