"""The scgf of the SSEP on a ring, from the Bethe roots of the tilted ground state.

At unit rate, M particles with momenta k_j and rapidities u_j = 1 / (exp(k_j) - 1) have

    N k_j = s + 2 sum_l artanh[1 / (u_j - u_l)],     E = sum_j 4 sinh^2(k_j / 2)

As s grows the rapidities vanish and the particles become free fermions. The roots are followed
down from there.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

import yangbaxter as yb

Roots = NDArray[Any]
MOST_ROOTS = 1500
_FREE_TILT = 4  # for each site: enough for Newton's method to start from free fermions


def scgf_energy(sites: int, particles: int, s: float) -> tuple[float, float]:
    """E(s), which is even, and its error, for s other than 0 and 0 < particles < sites."""
    s, roots = abs(s), min(particles, sites - particles)
    if roots > MOST_ROOTS:
        raise yb.TooLargeError(f"{roots:,} Bethe roots are past the limit of {MOST_ROOTS:,}.")
    k = _followed(sites, roots, s)
    step, terms = _newton_step(k, sites, s), 4 * np.sinh(k / 2) ** 2
    slopes = 2 * np.sinh(k)
    rounding = 8 * np.finfo(float).eps * (abs(terms).sum() + abs(slopes * k).sum())
    energy = complex(terms.sum())
    return energy.real, float(4 * abs(slopes * step).sum() + abs(energy.imag) + rounding)


def _followed(sites: int, roots: int, s: float) -> Roots:
    tilt = max(s, _FREE_TILT * sites)
    k = _newton((tilt + 2j * np.pi * (np.arange(roots) - (roots - 1) / 2)) / sites, sites, tilt)
    slope, stride = np.zeros(roots, dtype=complex), 0.2  # of ln k against ln s
    while k is not None and tilt > s and stride > 1e-4:
        lower = max(s, tilt * math.exp(-stride))
        change = math.log(lower / tilt)
        if (found := _newton(k * np.exp(slope * change), sites, lower)) is None:
            stride /= 2
        else:
            k, tilt, slope, stride = found, lower, np.log(found / k) / change, 1.5 * stride
    if k is None or tilt > s:
        raise yb.AccuracyError("the path of the Bethe roots was lost while lowering the tilt.")
    return k


def _newton(k: Roots, sites: int, s: float) -> Roots | None:
    """The solution near k, if its roots keep their order along their arc."""
    for _ in range(7):
        step = _newton_step(k, sites, s)
        k = k - step
        if not (np.isfinite(k).all() and (np.diff(np.angle(k)) > 0).all()):
            return None
        if (abs(step) < 1e-9 * abs(k)).all():
            return k
    return None


def _newton_step(k: Roots, sites: int, s: float) -> Roots:
    with np.errstate(all="ignore"):
        u = 1 / np.expm1(k)
        gaps = u[:, None] - u
        np.fill_diagonal(gaps, 2)
        # For close roots the order of the two picks the branch: their gap may cross the real axis.
        close, order = abs(gaps) < 1, np.sign(np.arange(len(k))[:, None] - np.arange(len(k)))
        phases = 2 * np.arctanh(np.where(close, gaps, 1 / gaps)) + 1j * np.pi * order * close
        coupling = 2 / (gaps**2 - 1)
        np.fill_diagonal(phases, 0)
        np.fill_diagonal(coupling, 0)
        jacobian = (np.diag(coupling.sum(axis=1)) - coupling) * -(u * (u + 1))
        jacobian[np.diag_indices(len(k))] += sites
        return np.linalg.solve(jacobian, sites * k - s - phases.sum(axis=1))
