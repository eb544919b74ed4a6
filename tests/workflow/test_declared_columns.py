"""Each stage works from the columns that it declares alone, and adds just those it declares."""

from pathlib import Path

import pandas as pd
import pytest

import emberflux
from emberflux.consumption.columns import CONSUMPTION
from emberflux.core import ledger
from emberflux.core.formats import FORMATS
from emberflux.emissions.columns import EMISSIONS
from emberflux.fuels.columns import CONDITIONS, FUELBEDS
from emberflux.inventory.columns import TABLES
from emberflux.outputs.columns import rows_needed
from emberflux.plumes.columns import PLACING
from emberflux.uncertainty.columns import UNCERTAINTY
from emberflux.workflow import batches

SAMPLE = Path(__file__).parents[2] / "sample_rasters/sample.toml"
SETTINGS = {"output": {"formats": []}, "uncertainty": {"draws": 20}}
ADDING = {
    "assign_fuelbeds": FUELBEDS,
    "attach_conditions": CONDITIONS,
    "consume_ledger": CONSUMPTION,
}
READING = {
    "emit": EMISSIONS,
    "draw_batch": UNCERTAINTY,
    "tables.row_amounts": TABLES,
    "tables.fire_days_table": TABLES,
    "tables.fires_table": TABLES,
    "tables.fire_cover_table": TABLES,
    "tables.cell_sums": TABLES,
}


def test_each_stage_takes_only_what_earlier_ones_add():
    present = {*ledger.KEYS, *ledger.SUMS, "filled"}
    for stage in [*ADDING.values(), *READING.values(), PLACING]:
        assert set(stage.takes) <= present
        assert not present & set(stage.adds)
        assert all(stage.adds.values())
        present |= set(stage.adds)
    everything = emberflux.load_config(SAMPLE, {"output": {"formats": list(FORMATS)}})
    assert set(rows_needed(everything).columns) <= present


@pytest.fixture
def narrowed(monkeypatch):
    """Hide from every stage the columns that it does not declare. Return the stages called."""
    called = set()

    def narrow(name, declared):
        owner = batches.tables if "." in name else batches
        stage = getattr(owner, name.rpartition(".")[2])

        def checked(rows, *arguments, **keywords):
            called.add(name)
            result = stage(rows[list(declared.takes)], *arguments, **keywords)
            if not declared.adds:
                return result
            table, *rest = result if isinstance(result, tuple) else (result,)
            assert set(table) - set(declared.takes) == set(declared.adds)
            whole = rows.assign(**table[list(declared.adds)].set_axis(rows.index))
            return (whole, *rest) if rest else whole

        monkeypatch.setattr(owner, name.rpartition(".")[2], checked)

    plain = emberflux.run(emberflux.load_config(SAMPLE, SETTINGS))
    for name, declared in (ADDING | READING).items():
        narrow(name, declared)
    return plain, called


def test_the_declared_columns_give_the_same_run(narrowed):
    plain, called = narrowed
    result = emberflux.run(emberflux.load_config(SAMPLE, SETTINGS))
    assert called == {*ADDING, *READING}
    pd.testing.assert_frame_equal(result.fire_days, plain.fire_days)
    pd.testing.assert_frame_equal(result.uncertainty.run, plain.uncertainty.run)
