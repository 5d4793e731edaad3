import numpy as np
import pytest
from scipy.special import eval_jacobi

from reflector_cli.numerics.zernike import WarpedZernike, Zernike, term_degrees, term_orders

DEGREE, RHO, PHI = 11, np.linspace(0.05, 1, 9), np.arange(14) * 0.45


def textbook_terms(rho, phi):
    """Noll's, from Jacobi's polynomials: (..., terms)."""
    n, m, rho = term_degrees(DEGREE), term_orders(DEGREE), rho[..., None]
    radial = (
        rho ** abs(m) * eval_jacobi((n - abs(m)) // 2, 0, abs(m), 2 * rho**2 - 1) * np.sqrt((n + 1) * (1 + (m != 0)))
    )
    return radial * np.where(m < 0, np.sin(-m * phi[:, None]), np.cos(m * phi[:, None]))


@pytest.mark.parametrize("warp", [0, 0.1], ids=["plain", "warped"])
def test_the_series_and_its_sums_are_those_of_the_textbook(warp):
    radii, random = np.outer(RHO, 1 - warp * np.cos(PHI) ** 2), np.random.default_rng(0)
    basis = WarpedZernike(DEGREE, radii, PHI) if warp else Zernike(DEGREE, RHO, PHI)
    terms, weights = textbook_terms(radii, PHI), random.random((3, *radii.shape))
    coefficients, chosen = random.normal(size=terms.shape[-1]), random.random(terms.shape[-1]) < 0.7
    bends = (textbook_terms(radii + 1e-5, PHI) + textbook_terms(radii - 1e-5, PHI) - 2 * terms) / 1e-10
    some = terms[..., chosen]
    np.testing.assert_allclose(basis.values(coefficients), terms @ coefficients, atol=1e-10)
    np.testing.assert_allclose(basis.derivatives(coefficients, [(2, 0)])[0], bends @ coefficients, rtol=1e-4, atol=0.01)
    np.testing.assert_allclose(basis.projections(weights, chosen), np.tensordot(weights, some), atol=1e-10)
    products = np.einsum("nm,nms,nmt->st", weights[0], some, some)
    np.testing.assert_allclose(basis.products(weights[0], chosen), products, atol=1e-9)
