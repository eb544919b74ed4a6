"""The point writers work from the declared columns alone."""

from dataclasses import replace

import pytest

from emberflux.outputs.models import cmaq, cmaq_inline, ff10, hysplit
from emberflux.plumes.columns import MODEL_FILES, UNPOOLED
from support.inventory import burn, make_inventory


@pytest.mark.parametrize("writer", [cmaq, cmaq_inline, ff10, hysplit])
def test_the_declared_columns_are_enough(tmp_path, writer):
    whole = make_inventory([burn()], tmp_path, diurnal="feps", layers=[0, 50, 500])
    facts = writer.write(
        replace(whole, rows=whole.rows[[*MODEL_FILES.takes, *UNPOOLED.takes]]), tmp_path
    )
    assert facts["mass"]["CO_kg"]["written"] == pytest.approx(whole.emissions.mass_kg("CO")[0])
