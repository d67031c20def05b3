"""The random numbers of inner paths."""

import numpy as np
import pytest

from alm.valuation import draws


def test_the_paths_do_not_depend_on_how_a_processor_rounds(monkeypatch):
    """Another one finds the same directions only up to their signs and their last bits."""
    expected, _ = draws._directions.__wrapped__(60, 2)
    decompose, random = np.linalg.svd, np.random.default_rng(1)

    def elsewhere(matrix):
        left, sizes, directions = decompose(matrix)
        signs = random.choice([-1, 1], (len(sizes), 1))
        return left, sizes, signs * directions + random.normal(0, 1e-15, directions.shape)

    monkeypatch.setattr(np.linalg, "svd", elsewhere)
    assert draws._directions.__wrapped__(60, 2)[0] == pytest.approx(expected, abs=1e-12)


def test_controls_have_the_moments_of_products_of_independent_normals():
    controls = draws.PathSet(1, (3,), 60, ("rates", "equity")).controls(np.arange(4096))
    first, second = np.triu_indices(6)
    np.testing.assert_allclose(controls.mean(axis=0), 0, atol=0.02)
    np.testing.assert_allclose(controls.var(axis=0), np.where(first == second, 2, 1), rtol=0.1)
