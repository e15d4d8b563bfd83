import numpy as np
import pytest
from scipy import integrate, special, stats

from priorci import Problem, _core
from support import fourier_kernel


def kernel_for(counts):
    return _core.Kernel(Problem.cell_means(counts, df=4).loadings)


@pytest.mark.parametrize(("S", "delta"), [(0.3, 0.1), (1.5, 1.5), (2.5, 0), (4, 6.5), (12, 23)])
def test_four_equal_cells_match_the_papers_integrand_by_quad(S, delta):
    def product(t):
        sides = special.erf(S - abs(t + delta) / 2) * special.erf(S - abs(t - delta) / 2)
        return 2 * stats.norm.pdf(t) * sides

    end = 2 * S - delta
    expected = integrate.quad(product, 0, end, points=[min(delta, end)], epsabs=1e-14)[0]
    kernel = kernel_for(2)
    assert kernel(S, -delta, 1e-8) == pytest.approx(expected, abs=5e-11)
    assert kernel(S, delta, 1e-12) == pytest.approx(expected, abs=2e-13)


@pytest.mark.parametrize(
    "counts", [[2] * 8, [3] * 16, [1, 2, 3, 5] * 4, [2] * 32, [1, 2, 3, 5] * 8]
)
def test_large_tables_match_fourier_inversion(counts):
    loadings, rng = Problem.cell_means(counts).loadings, np.random.default_rng(2)
    kernel = _core.Kernel(loadings)
    for S, delta in zip(rng.uniform(0.7, 6, 25), rng.uniform(0, 6, 25), strict=True):
        expected = fourier_kernel.at(loadings, S, delta)
        assert kernel(S, delta, 1e-8) == pytest.approx(expected, abs=5e-11)


def test_one_contrast_is_a_normal_probability():
    kernel, conditional = _core.Kernel([0.6]), stats.norm(0.6 * 1.7, 0.8)
    for S in (0.01, 1, 2.3, 7, 50):
        expected = conditional.cdf(S) - conditional.cdf(-S)
        assert kernel(S, 1.7, 1e-8) == pytest.approx(expected, abs=1e-14)
