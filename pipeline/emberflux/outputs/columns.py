"""The columns of `Inventory.rows`: all that the writers take. A run keeps no others."""

from emberflux.core import ledger
from emberflux.core.columns import StageColumns
from emberflux.plumes.columns import MODEL_FILES

_GAPS = ("zone", "missing", "already_burned", "filled")

WRITERS = StageColumns(takes=tuple(dict.fromkeys([*MODEL_FILES.takes, *_GAPS])), adds={})
# With a format that maps each fire's pixels.
PIXEL_WRITERS = StageColumns(
    takes=tuple(dict.fromkeys([*WRITERS.takes, *ledger.KEYS, "canopy_consumed_kg"])), adds={}
)
