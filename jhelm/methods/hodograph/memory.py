"""How many float64 values a lane holds at once, with a margin of about 2 over XLA's own figures."""

import jax

_LANES = {"cpu": 64, "gpu": 256}  # that share one copy of the fixed matrices


def symmetric_values(terms: int, has_cavity: bool, copies: int, platform: str) -> float:
    """The Krylov solves hold only vectors, and multiply them by matrices that all lanes share."""
    # Newer JAX hands those matrices to each batch as inputs. Before, they were part of the code.
    are_inputs = jax.config.values.get("jax_use_simplified_jaxpr_constants", True)
    shared = are_inputs * (10 * terms**2 + 600 * terms + 100_000) / _LANES[platform]
    if platform == "cpu":
        return shared + terms * ((80 if has_cavity else 55) + 300 * (copies - 1))
    return shared + terms * ((52 if has_cavity else 34) + 20 * (copies - 1))


def foil_values(terms: int, has_cavity: bool, copies: int, platform: str) -> float:
    """Each lane has dense matrices: the wetted flow's kernel, and a cavity's Jacobian.

    A CPU takes the searches for a cavity one lane at a time, and a GPU all at once.
    """
    if platform == "cpu":
        matrices = 70 + 130 * (copies - 1) if has_cavity else 50 + 20 * (copies - 1)
    else:
        matrices = (100 if has_cavity else 24) + 10 * (copies - 1)
    return 20_000 + matrices * terms**2
