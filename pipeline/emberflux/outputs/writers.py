"""What the module of each format in `core.formats` provides."""

import importlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Protocol, cast, runtime_checkable

from emberflux.config.root import Config
from emberflux.core.fires import Fire
from emberflux.core.formats import FORMATS
from emberflux.grids.grid import Grid
from emberflux.inventory.inventory import Inventory


@runtime_checkable
class Writer(Protocol):
    def check(self, config: Config, grid: Grid, fires: Mapping[str, Fire]) -> None:
        """Raise InputError for what cannot be written. It is called before any pixel is read."""

    def write(self, inventory: Inventory, folder: Path) -> dict[str, Any]:
        """Write into the scratch `folder`, and return the facts to keep in run.json."""


class LastWriter(Writer, Protocol):
    def get_ready(self, inventory: Inventory) -> object:
        """Do what needs no run.json, while the other formats are written."""


def writer(format_name: str) -> Writer:
    return cast(Writer, importlib.import_module(FORMATS[format_name].module))
