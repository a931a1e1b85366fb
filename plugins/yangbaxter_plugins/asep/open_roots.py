"""The slowest mode of the open ASEP at any size, from the equations of de Gier and Essler.

With right = 1 and left = q < 1, N - 1 roots solve, for l != j and kappa = a, b, c, d,

    (N+2) x_j + 2N ln[(1 - q z_j)/(1 - z_j)] + sum_kappa ln[(1 + kappa/z_j)/(1 + q kappa z_j)]
        + sum_l K_jl = 2 pi i I_j
    E = (1-q)^2 sum_j z_j / ((1 - z_j)(1 - q z_j)) - (alpha + beta + gamma + delta)

with K as in `equations`. For c = d = 0 the gap has consecutive I_j in every phase, and its roots
lie on a loop around z = 0. Otherwise each of the points -c, -qc, -q^2 c, ... and -d, -qd, ... that
lies outside the loop takes one root from it, and pins that root exponentially close.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from yangbaxter_plugins.asep import continuation
from yangbaxter_plugins.asep.continuation import centred, correct, extended, resample, track
from yangbaxter_plugins.asep.equations import Equations, Factor
from yangbaxter_plugins.asep.panels import Array

_SPLIT = 2e-7  # two strings of pins that are closer than this, in ln z, count as one
_DETOUR = np.array([1j, -1.3j])  # off the real axis, where roots would collide


@dataclass(frozen=True, kw_only=True)
class _Chain:
    """`pins` holds -c and -d. On the way to them they may be complex."""

    sites: int
    q: Any
    a: Any
    b: Any
    pins: Array

    def equations(self, fixed_branches: bool = False) -> Equations:
        q, N = self.q, self.sites
        factors = [Factor(2 * N, q), Factor(-2 * N, 1), Factor(1, -self.a, -1)]
        factors += [Factor(1, -self.b, -1), Factor(-1, -q * self.a), Factor(-1, -q * self.b)]
        factors += [Factor(-1, q * pin) for pin in self.pins]
        factors += [Factor(-1, 1, 2), Factor(1, q * q, 2)]  # these take l = j out of the sum
        return Equations(
            q=q,
            slope=N + 3,
            factors=factors,
            pins=self.pins,
            numbers=centred(N - 1),
            fixed_branches=fixed_branches,
            reflected=True,
        )

    def loop_equations(self, lengths: Sequence[int]) -> Equations:
        """The equations of the loop alone, with so many roots exactly on each string of pins.

        A string's terms in sum_l K_jl telescope. Each zero p that lies outside the loop is written
        as ln(1 - z/p), so that no cut crosses the loop, and its numbers stay consecutive.
        """
        q, whole = self.q, self.equations(fixed_branches=True)
        factors = list(whole.factors)
        for pin, n in zip(self.pins, lengths, strict=True):
            if n:
                factors += [Factor(1, 1 / (pin * q ** (n - 1))), Factor(-1, q / pin)]
                factors += [Factor(1, pin), Factor(1, pin * q)]
                factors += [Factor(-1, pin * q**n), Factor(-1, pin * q ** (n + 1))]
        return replace(
            whole,
            slope=whole.slope - sum(lengths),
            factors=factors,
            pins=self.pins * q ** np.array(lengths),
            numbers=centred(self.sites - 1 - sum(lengths)),
        )

    def strings(self) -> list[Array]:
        """ln z of the points that can pin a root, for each of c and d."""
        shifts = np.arange(self.sites) * math.log(self.q) if self.q else np.zeros(1)
        return [np.log(complex(pin)) + shifts if pin else shifts[:0] for pin in self.pins]

    def polish(self, x: Array) -> tuple[Array, complex, float]:
        rates = (1 - self.q) * np.r_[
            1 / (1 + self.a), 1 / (1 + self.b), self.pins / (1 - self.pins)
        ]
        x, energy, error = continuation.polish(x, self.equations(), -rates.sum())
        return x, energy, error + float(4 * np.finfo(np.longdouble).eps * rates.sum())


def gap_state(sites: int, q: Fraction, kappas: Sequence[Fraction]) -> tuple[Array, float, float]:
    """The roots x = ln z of the slowest mode, its energy, and the error of that."""
    continuation.require_few_roots(sites - 1)
    a, b, c, d = map(extended, kappas)
    chain = _Chain(sites=sites, q=extended(q), a=a, b=b, pins=np.array([-c, -d]))
    loop = _bare_loop(chain)
    if _strings_overlap(chain):
        x, energy, error = _with_split_pins(chain, loop)
    else:
        x, energy, error = chain.polish(_with_pins(chain, loop))
    if abs(energy.imag) > error:
        raise continuation.lost("while turning on gamma and delta")
    return x, energy.real, error


def _bare_loop(chain: _Chain) -> Array:
    """The roots at c = d = 0, from those of a short TASEP at a = b = 1."""

    def at(roots: int, t: float = 1) -> Equations:
        a, b = (2 ** (1 - t) * (1 + float(kappa)) ** t - 1 for kappa in (chain.a, chain.b))
        q = 1 - (1 - float(chain.q)) ** t
        return _Chain(sites=roots + 1, q=q, a=a, b=b, pins=np.zeros(0)).equations(True)

    roots = min(chain.sites - 1, 5)
    guess = -1.4 + 1.6j * math.pi * centred(roots) / (roots + 1)
    x = continuation.first_solution(guess, at(roots, 0))
    x = track(x, lambda t: at(roots, t), "moving to these rates", longest=0.3)
    return continuation.grow(x, chain.sites - 1, lambda x, new: resample(x, len(x), new), at)


def _with_pins(chain: _Chain, loop: Array) -> Array:
    """Place the pinned roots directly. Where a pin grazes the loop, move it clear first."""
    if not chain.pins.any():
        return loop
    if (x := _place(chain, loop)) is not None:
        return x
    for shift in _clearing_shifts(chain, loop):
        if (x := _place(_moved(chain, shift), loop)) is not None:
            return _slide(chain, x, shift, 0 * shift)

    def family(t: float) -> Equations:
        return replace(chain, pins=chain.pins * t * np.exp(_DETOUR * t * (1 - t))).equations()

    return track(loop, family, "turning on gamma and delta")


def _place(chain: _Chain, loop: Array) -> Array | None:
    """All roots, if every pin is well inside the loop or well outside it."""
    strings, lengths = chain.strings(), None
    for _ in range(4):  # the loop shrinks as it loses roots, which may free another pin
        if len(loop) < 4:
            return None
        crossing, spacing = _crossing(loop)
        outside = [int((string.real > crossing).sum()) for string in strings]
        if outside == lengths:
            if abs(np.concatenate(strings).real - crossing).min() < spacing / 2:
                return None
            pinned = [string[:n] for string, n in zip(strings, outside, strict=True)]
            return correct(np.concatenate([loop, *pinned]), chain.equations())
        lengths = outside
        if (roots := chain.sites - 1 - sum(lengths)) < 4:
            return None
        guess = resample(loop, len(loop), roots)
        if (found := continuation.newton(guess, chain.loop_equations(lengths))) is None:
            return None
        loop = found
    return None


def _crossing(loop: Array) -> tuple[float, float]:
    """ln z where the loop crosses the positive axis, and the spacing of its roots there."""
    middle = len(loop) // 2
    near = loop[middle - 2 : middle + 2]
    return float(near.real.mean()), float(abs(near[-1] - near[0]) / 3)


def _clearing_shifts(chain: _Chain, loop: Array) -> list[Array]:
    """Changes of ln(-c) and ln(-d) that may put every pin clear of the loop and of the others."""
    if len(loop) < 4:
        return []
    crossing, spacing = _crossing(loop)
    widest = -math.log(chain.q) / 2 if chain.q else math.inf
    offsets = [
        x.real[abs(x.real - crossing).argmin()] - crossing if len(x) else 0 for x in chain.strings()
    ]
    return [
        np.array([math.copysign(max(margin - abs(x), 0), x) for x in offsets])
        + _DETOUR * spacing / 3
        for margin in sorted({min(k * spacing, widest) for k in (2, 5)})
        if margin > spacing / 2
    ]


def _moved(chain: _Chain, shift: Array) -> _Chain:
    return replace(chain, pins=chain.pins * np.exp(shift.astype(np.result_type(shift, chain.pins))))


def _slide(chain: _Chain, x: Array, first: Array, last: Array) -> Array:
    def family(t: float) -> Equations:
        return _moved(chain, first + t * (last - first)).equations()

    return track(x, family, "moving the pinned roots", longest=0.5)


def _strings_overlap(chain: _Chain) -> bool:
    """Whether c = q^k d, so that two roots would share a pin."""
    if not chain.pins.all():
        return False
    apart = float(np.log(chain.pins[0] / chain.pins[1]))
    return abs(math.remainder(apart, math.log(chain.q)) if chain.q else apart) < _SPLIT


def _with_split_pins(chain: _Chain, loop: Array) -> tuple[Array, complex, float]:
    """The energy is smooth in d, so it is extrapolated from two nearby values of d."""
    shift = np.array([0, -2 * _SPLIT])
    x = _with_pins(_moved(chain, shift), loop)
    further = _slide(chain, x, shift, 2 * shift)
    x, energy, error = _moved(chain, shift).polish(x)
    further, other, other_error = _moved(chain, 2 * shift).polish(further)
    curvature = 1e-5 * abs(energy - other) + 100 * _SPLIT**2 * abs(energy)
    return 2 * x - further, 2 * energy - other, 2 * error + other_error + curvature
