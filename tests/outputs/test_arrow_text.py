"""Numbers as text, against Python's own formatting."""

import numpy as np
import pytest

from emberflux.core.arrow_text import numbers_as_text


@pytest.mark.parametrize("digits", [8, 12])
def test_numbers_are_written_as_python_writes_them(digits):
    rng, powers = np.random.default_rng(0), 10.0 ** np.arange(-30, 30)
    near = [1, 1 - 1e-16, 1 + 2e-16, *(1 - 10.0**-digits * np.array([0.4, 0.5, 0.6, 1, 4, 6]))]
    ties = (rng.integers(10 ** (digits - 1), 10**digits, 5000) + 0.5) / 10**digits
    values = np.concatenate(
        [
            rng.normal(size=50_000) * rng.choice(powers, 50_000),
            rng.integers(0, 10_000, 5000) * rng.choice(powers, 5000),
            ties * rng.choice(powers, 5000),
            np.outer(powers, near).ravel(),
            [0, -0.0, np.inf, -np.inf, 5e-324, 1.7e308],
        ]
    )
    expected = [f"{value:.{digits}g}" for value in values]
    assert numbers_as_text(np.append(values, np.nan), digits).to_pylist() == [*expected, ""]
