import numba
import numpy as np
import pytest

from alm.execution.lanes import (
    WIDTH,
    anywhere,
    filled,
    larger,
    power,
    scratch,
    smaller,
    strip,
    strips,
    where,
)


def every_operation(values, result):
    own = scratch(2)
    for s in strips(values.shape[1]):
        p, total = strip(s), filled(1.0)
        for row in range(len(values)):
            x = values[row, p]
            total = total * 0.5 + larger(x, 0) - smaller(0.25, x) / power(1 + x * x, row)
            own[1, strip(0)] = where(x > 0.1, total, 2.0)
            if anywhere(x < -2.5):
                result[p] += own[1, strip(0)]
        result[p] -= total


def test_compiled_strips_compute_what_numpy_does():
    values = np.random.default_rng(1).standard_normal((9, 3 * WIDTH))
    compiled, plain = np.zeros((2, 3 * WIDTH))
    numba.njit(every_operation)(values, compiled)
    every_operation(values, plain)
    np.testing.assert_allclose(compiled, plain, rtol=1e-13)

    with pytest.raises(ValueError, match="multiple of the width"):
        numba.njit(every_operation)(values[:, :-1].copy(), compiled)


@pytest.mark.parametrize("exponent", [0, 1, 2, 7, 64, 150])
def test_power_is_numpys(exponent):
    base = np.linspace(0.9, 1.2, WIDTH)
    np.testing.assert_allclose(power(base, exponent), base**exponent, rtol=1e-13)
