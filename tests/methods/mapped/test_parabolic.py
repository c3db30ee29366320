import jax
import numpy as np

from jhelm.methods.mapped.coordinates import from_parabolic, parabolic_laplacian, to_parabolic


def test_the_laplacian_is_exact_for_quadratics_on_any_mesh():
    random = np.random.default_rng(1)
    eta, tau = np.sort(random.uniform(0, 2, 8)), np.sort(random.uniform(0, 2, 9))
    shape = random.uniform(0, 1, 9)
    nu = eta[:, None] + shape
    psi = 3 * nu * tau + 2 * nu**2 - 5 * tau**2 + nu
    np.testing.assert_allclose(jax.jit(parabolic_laplacian)(eta, tau, shape, psi), -6.0, atol=1e-7)


def test_parabolic_coordinates_keep_their_digits_near_the_axis():
    x, y = np.array([-1e8, -1.0, 0.0, 2.0, 1e8]), np.array([1e-8, 0.0, 3.0, 0.0, 1e-8])
    back = jax.jit(lambda x, y: from_parabolic(*to_parabolic(x, y)))(x, y)
    np.testing.assert_allclose(back, [x, y], rtol=1e-14, atol=1e-15)
