"""The logarithmic Bethe equations of the ASEP, and one step of Newton's method on them.

The unknowns are x = ln z, so that the logarithm of a root has no cut. With right = 1 and left = q,

    constant + slope x_j + sum weight ln(1 - coefficient z_j^power) + sum_l K_jl = 2 pi i I_j
    K_jl = -x_l + ln(1 - q z_l/z_j) - ln(1 - q z_j/z_l)

and an open chain adds the reflected term ln(1 - z_j z_l) - ln(1 - q^2 z_j z_l) to K. A root may be
pinned exponentially close to a zero of one factor phi. Its equation, ln phi + f = 0, is then
singular, and is replaced by phi - exp(-f) = 0.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

import yangbaxter as yb
from yangbaxter_plugins.asep.panels import Array, Nodes, find_panels, lone_roots

ORDER = 16  # nodes in a panel, which give the roots to about ten digits
MOST_NODES = 3000
_TINY = 1e-40  # keeps the logarithm finite where a factor rounds to 0


class Factor(NamedTuple):
    """(1 - coefficient z^power)^weight."""

    weight: float
    coefficient: Any
    power: int = 1


@dataclass(frozen=True, kw_only=True)
class Equations:
    """Without `fixed_branches` the equations hold modulo 2 pi i, and roots may be pinned.

    `pins` are the points p, apart from q z_l, that can pin a root: each adds ln(1 - p/z_j).
    """

    q: Any
    slope: float
    factors: Sequence[Factor]
    numbers: Array  # the I_j
    fixed_branches: bool
    constant: Any = 0
    pins: Array = field(default_factory=lambda: np.zeros(0))
    reflected: bool = False


class _Pinned(NamedTuple):
    """Each root of `roots` lies close to a zero: q z_l if `partners` has l < M, else a pin."""

    roots: Array
    partners: Array


def panels_for(x: Array, equations: Equations) -> list[slice]:
    """The stretches of the roots on which the kernel K is smooth."""
    x, q = x.astype(complex), float(equations.q)
    singular = [np.log(equations.pins[equations.pins != 0].astype(complex))]
    singular += [x + np.log(q), x - np.log(q)] if q else []
    singular += [-x] if equations.reflected else []
    singular += [-x - 2 * np.log(q)] if q and equations.reflected else []
    panels = list(find_panels(x, np.concatenate(singular)))
    require_few_nodes(ORDER * len(panels) + len(lone_roots(len(x), panels)), q)
    return panels


def require_few_nodes(nodes: float, q: float) -> None:
    if nodes > MOST_NODES:
        raise yb.TooLargeError(
            f"at a ratio of {q:.6g} between the hopping rates, the limit is {MOST_NODES:,} Bethe "
            "roots. Take fewer sites, or a stronger bias."
        )


def newton_step(
    x: Array, equations: Equations, panels: Sequence[slice], order: int = ORDER
) -> Array:
    """What to subtract from x. The residuals have the precision of x, and `order` nodes a panel."""
    rough = x.astype(complex)
    nodes = Nodes(rough, panels, ORDER)
    pinned = _find_pinned(rough, equations, nodes.lone)
    f, diagonal, kernel = _linearise(rough, equations, nodes, pinned, with_jacobian=True)
    if x.dtype != rough.dtype or order != ORDER:
        f = _linearise(x, equations, Nodes(x, panels, order), pinned, with_jacobian=False)[0]
    return nodes.solve(diagonal, kernel, f.astype(complex))


def energy_terms(x: Array, q: Any) -> tuple[Array, Array]:
    """Each root's share of the energy, (1-q)^2 z / ((1-z)(1-qz)), and its derivative by x."""
    z = np.exp(x)
    terms = (1 - q) ** 2 * z / (-np.expm1(x) * _one_minus(q, x))
    return terms, terms * (-1 / np.expm1(x) + q * z / _one_minus(q, x))


def _one_minus(coefficient: Any, x: Array) -> Array:
    """1 - coefficient exp(x). Under a weak bias a root lies within 1 - q of x = 0."""
    near_zero = 1 - coefficient - coefficient * np.expm1(x)
    values: Array = np.where(abs(x) < 0.1, near_zero, 1 - coefficient * np.exp(x))
    return values


def _find_pinned(x: Array, equations: Equations, lone: Array) -> _Pinned:
    if equations.fixed_branches or not len(lone):
        return _Pinned(lone[:0], lone[:0])
    z = np.exp(x[lone])
    zeros = np.r_[equations.q * z, equations.pins].astype(complex)
    nearness = abs(1 - zeros / z[:, None])
    np.fill_diagonal(nearness, np.inf)
    chosen = nearness.min(axis=1) < 1 / (len(x) + 1)
    names = np.r_[lone, len(x) + np.arange(len(equations.pins))]
    return _Pinned(lone[chosen], names[nearness[chosen].argmin(axis=1)])


def _linearise(
    x: Array, equations: Equations, nodes: Nodes, pinned: _Pinned, with_jacobian: bool
) -> tuple[Array, Array, Array]:
    """The residuals, and the Jacobian as a diagonal plus a kernel on the nodes."""
    q, z = x.real.dtype.type(equations.q), np.exp(x)
    roots, partners = pinned
    by_root = partners < len(x)
    rows, columns = (nodes.first_lone + np.searchsorted(nodes.lone, k) for k in pinned)
    f, diagonal = _one_root_terms(x, equations, roots[~by_root], partners[~by_root] - len(x))
    omitted = rows[by_root], columns[by_root]
    sums, slopes, kernel = _pair_terms(nodes, q, equations.reflected, omitted, with_jacobian)
    turn = 2j * np.arccos(x.real.dtype.type(-1))
    f += nodes.spread(sums) - x.sum() - turn * equations.numbers
    if not equations.fixed_branches:
        f -= turn * np.round((f / turn).real)
    ratio = np.r_[q * z, equations.pins.astype(x.dtype)][partners] / z[roots]
    closeness = np.exp(-f[roots])
    f[roots] = 1 - ratio - closeness
    if with_jacobian:
        diagonal += nodes.spread(slopes)
        diagonal[roots] = ratio + closeness * diagonal[roots]
        kernel[rows] *= closeness[:, None]
        kernel[omitted] -= ratio[by_root]
    return f, diagonal, kernel


def _one_root_terms(
    x: Array, equations: Equations, roots: Array, pins: Array
) -> tuple[Array, Array]:
    """The terms in x_j alone and their derivatives, less the factor of each pin at its root."""
    number = x.dtype.type
    factors = [*(Factor(1, pin, -1) for pin in equations.pins), *equations.factors]
    weights, powers = (np.array([factor[k] for factor in factors]) for k in (0, 2))
    coefficients = np.array([number(factor.coefficient) for factor in factors])
    values = _one_minus(coefficients, x[:, None] * powers.astype(x.real.dtype)) + _TINY
    values[roots, pins] = 1
    f = number(equations.constant) + equations.slope * x + np.log(values) @ weights
    return f, equations.slope + (1 - 1 / values) @ (weights * powers)


def _pair_terms(
    nodes: Nodes, q: Any, reflected: bool, omitted: tuple[Array, Array], with_jacobian: bool
) -> tuple[Array, Array, Array]:
    """At the nodes: the logarithms in sum_l K_jl, their derivative by x_j, and dK_jl/dx_l."""
    z, size = np.exp(nodes.x), len(nodes.x)
    weights, inverse = nodes.gather(np.ones(nodes.roots)), 1 / z
    sums, slopes = np.zeros_like(z), np.zeros_like(z)
    kernel = np.full((size, size * with_jacobian), -1, dtype=complex)
    for start in range(0, size, 4 * nodes.order):  # whole panels, and few enough for the cache
        rows = slice(start, start + 4 * nodes.order)
        above = 1 - np.outer(q * inverse[rows], z) + _TINY
        below = 1 - np.outer(q * z[rows], inverse) + _TINY
        here = (omitted[0] >= start) & (omitted[0] < rows.stop)
        above[omitted[0][here] - start, omitted[1][here]] = 1
        sums[rows] = _log_ratio(above, below, nodes, rows) @ weights
        if with_jacobian:
            odd = 1 / above + 1 / below - 2
            slopes[rows] = odd @ weights
            kernel[rows] -= odd
        if reflected:
            product = np.outer(z[rows], z)
            above, below = 1 - product, 1 - q * q * product
            sums[rows] += _log_ratio(above, below, nodes, rows) @ weights
            if with_jacobian:
                even = 1 / below - 1 / above
                slopes[rows] += even @ weights
                kernel[rows] += even
    return sums, slopes, kernel


def _log_ratio(above: Array, below: Array, nodes: Nodes, rows: slice) -> Array:
    """ln(above) - ln(below): principal at the anchors, and continuous across each panel."""
    phase = np.angle(above) - np.angle(below)
    if nodes.panels:
        anchored = phase[nodes.anchors[rows] - rows.start][:, nodes.anchors]
        turn = 2 * np.arccos(phase.dtype.type(-1))
        phase -= turn * np.rint((phase - anchored).astype(float) / float(turn))
    result = np.empty_like(above)
    result.real = np.log((above.real**2 + above.imag**2) / (below.real**2 + below.imag**2)) / 2
    result.imag = phase
    return result
