"""Grid cells counted in a way that does not depend on the grid's extent.

The default grid grows as fires are added. Counting its cells from the lines nearest the CRS's
origin, rather than from its corner, keeps the stored rows of the other fires good.
"""

import numpy as np
import pandas as pd

from emberflux.core.types import Floats
from emberflux.grids.grid import Grid
from emberflux.overlay.lattice import Lattice, in_cells
from emberflux.overlay.placement import around


def corner_cell(grid: Grid) -> tuple[int, int]:
    """Return the column and row, so counted, of the grid's south-west cell."""
    return int(np.floor(grid.x0 / grid.dx + 1e-6)), int(np.floor(grid.y0 / grid.dy + 1e-6))


def anchor(grid: Grid) -> tuple[float, float]:
    """Return how far, in cells, the grid's lines lie from the CRS's origin."""
    col, row = corner_cell(grid)
    return round(grid.x0 / grid.dx - col, 9) + 0.0, round(grid.y0 / grid.dy - row, 9) + 0.0


def cell_nodes(lattice: Lattice, grid: Grid) -> Floats:
    """Return the x and y of the lattice's nodes, in cells."""
    x, y = grid.project(*lattice.lonlat)
    if grid.crs.is_geographic:
        x = around(x, longitude_on(grid, lattice.middle_lon))
    x_anchor, y_anchor = anchor(grid)
    return in_cells(x / grid.dx - x_anchor, y / grid.dy - y_anchor)


def longitude_on(grid: Grid, lon: Floats | float) -> Floats:
    """Return a longitude on the turn of the globe that a latitude-longitude grid uses."""
    return around(lon, grid.x0 + grid.dx * grid.ncols / 2)


def counted_from_corner(ledger: pd.DataFrame, grid: Grid) -> pd.DataFrame:
    """Return the ledger with `col` and `row` as indices of the grid."""
    first_col, first_row = corner_cell(grid)
    col = ledger["col"].astype(np.int64) - first_col
    if grid.crs.is_geographic and abs(grid.dx * grid.ncols - 360) < 1e-6:
        col %= grid.ncols
    return ledger.assign(col=col, row=ledger["row"].astype(np.int64) - first_row)
