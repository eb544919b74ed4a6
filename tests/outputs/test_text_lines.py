"""Lines from the compiled writer, against Python's own formatting."""

import io

import numpy as np
import pandas as pd
import pytest

from emberflux.core import text_lines
from emberflux.core.files import write_csv
from emberflux.core.text_lines import Numbers, Texts, write_lines
from emberflux.outputs.models import ff10
from support.inventory import burn, write_format


def compiled_lines(monkeypatch, count, parts):
    monkeypatch.setattr(text_lines, "_FEW_PARTS", 0)
    write_lines(file := io.BytesIO(), count, [*parts, "\n"])
    return file.getvalue().decode().split("\n")[:-1]


@pytest.mark.parametrize("digits", [8, 12])
def test_numbers_are_written_as_python_writes_them(monkeypatch, digits):
    rng, powers = np.random.default_rng(0), 10.0 ** np.arange(-300, 300)
    near = [1, 1 - 1e-16, 1 + 2e-16, *(1 - 10.0**-digits * np.array([0.4, 0.6, 1, 4, 6]))]
    whole = rng.integers(-(10**digits), 10**digits, 40_000) + rng.uniform(-0.49, 0.49, 40_000)
    whole = whole[np.abs(whole) > 10 ** (digits - 1)] / 10**digits
    values = np.concatenate(
        [
            whole * rng.choice(powers, len(whole)),
            whole * rng.choice(powers[290:320], len(whole)),
            rng.integers(0, 10_000, 5000) * rng.choice(powers[285:320], 5000),
            np.outer(powers, near).ravel(),
            [0, -0.0, np.inf, -np.inf, 5e-324, 1.7e308, np.nan],
        ]
    )
    expected = [f"{value:.{digits}g}".replace("nan", "") for value in values]
    assert compiled_lines(monkeypatch, len(values), [Numbers(values, digits)]) == expected


def test_texts_of_any_length_and_alphabet(monkeypatch):
    texts = Texts(["", "Cañón 火", "x" * 5000], np.array([1, -1, 2, 0]))
    assert compiled_lines(monkeypatch, 4, ["<", texts, ">"]) == [
        "<Cañón 火>",
        "<>",
        f"<{'x' * 5000}>",
        "<>",
    ]


def test_large_files_are_written_as_small_ones_are(tmp_path, monkeypatch):
    table = pd.DataFrame(
        {
            "=name": ["=SUM(A1)", 'a "b", c', None, "-5"],
            "kg": [1 / 3, np.nan, 2e15, -1e-7],
            "code": pd.array([1, None, 3, 2**60], "Int64"),
            "date": pd.to_datetime(["2020-08-01", None, "2020-08-01", "2021-01-31"]),
        }
    )
    burns = [burn(date=date) for date in ("2018-08-01", "2018-08-31", "2018-12-31")]
    written = []
    for few in (10**9, 0):
        monkeypatch.setattr(text_lines, "_FEW_PARTS", few)
        write_format(ff10, burns, tmp_path)
        write_csv(table, tmp_path / "table.csv")
        written.append({path: path.read_bytes() for path in tmp_path.rglob("*.csv")})
    assert written[0] == written[1]
    assert (tmp_path / "table.csv").read_text().splitlines()[:3] == [
        "'=name,kg,code,date",
        "'=SUM(A1),0.333333333333,1,2020-08-01",
        '"a ""b"", c",,,',
    ]
