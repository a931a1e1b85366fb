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
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

import yangbaxter as yb
from yangbaxter_plugins.asep import continuation
from yangbaxter_plugins.asep.continuation import centred, correct, extended, resample, track
from yangbaxter_plugins.asep.equations import Equations, Factor
from yangbaxter_plugins.asep.panels import Array

_SPLIT = 3e-6  # strings of pins closer than this times 1 - q, in ln z, count as one
_DETOUR = np.array([1j, -1.3j])  # off the real axis, on which roots would collide
_FEWEST_ON_LOOP = 4
_MOST_SITES_TRACKED = 300  # past this, following every pinned root out of the loop takes too long


@dataclass(frozen=True, kw_only=True)
class _Chain:
    """`pins` holds -c and -d. On the way to them they may be complex."""

    sites: int
    q: Any
    a: Any
    b: Any
    pins: Array

    @property
    def period(self) -> float:
        """The distance in ln z from one pin of a string to the next."""
        return -math.log(self.q) if self.q else math.inf

    @property
    def stagger(self) -> float:
        """How far in ln z the pins of c lie outside the nearest pins of d."""
        if not self.pins.all():
            return math.inf
        return math.remainder(float(np.log(abs(self.pins[0] / self.pins[1]))), self.period)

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
        return x, energy, error + float(4 * np.finfo(np.longdouble).eps * abs(rates).sum())


def gap_state(sites: int, q: Fraction, kappas: Sequence[Fraction]) -> tuple[Array, float, float]:
    """The roots x = ln z of the slowest mode, its energy, and the error of that."""
    continuation.require_reachable(sites - 1, q)
    if 1 + min(kappas) < 1e-12 or max(kappas) > 1e250:  # a root would round to z = 1, or to 0
        raise yb.AccuracyError("the rates of the ends are too far from those of the hops.")
    a, b, c, d = map(extended, kappas)
    chain = _Chain(sites=sites, q=extended(q), a=a, b=b, pins=np.array([-c, -d]))
    loop = _bare_loop(chain)
    if abs(chain.stagger) < _split(chain):  # c = q^k d, so two roots would share a pin
        x, energy, error = _with_split_pins(chain, loop)
    else:
        x, energy, error = chain.polish(_with_pins(chain, loop))
    return x, *continuation.real_energy(energy, error)


def _bare_loop(chain: _Chain) -> Array:
    """The roots at c = d = 0, from those of a short TASEP at a = b = 1."""
    small = float(max(chain.a, chain.b, 1)) ** (-1 / 3)  # the loop hardly feels a kappa below this

    def at(roots: int, t: float = 1) -> Equations:
        a, b = (
            (1 + small) ** (1 - t) * (float(x) + small) ** t - small for x in (chain.a, chain.b)
        )
        q = 1 - (1 - float(chain.q)) ** t
        return _Chain(sites=roots + 1, q=q, a=a, b=b, pins=np.zeros(0)).equations(True)

    roots = min(chain.sites - 1, 5)
    guess = -1.4 + 1.6j * math.pi * centred(roots) / (roots + 1)
    x = continuation.first_solution(guess, at(roots, 0))
    x = track(x, lambda t: at(roots, t), "moving to these rates", longest=0.3)
    return continuation.grow(x, chain.sites - 1, lambda x, new: resample(x, len(x), new), at)


def _with_pins(chain: _Chain, bare: Array) -> Array:
    """Place the pinned roots directly. Where a pin grazes the loop, move it clear first."""
    if not chain.pins.any():
        return bare
    if (loop := _loop_without_pinned(chain, bare)) is not None:
        if (x := _place(chain, loop, margin=0.5)) is not None:
            return x
        for shift in _clearing_shifts(chain, loop):
            if (x := _place(_moved(chain, shift), loop, margin=0)) is not None:
                return _slide(chain, x, shift, 0 * shift)
    if chain.sites > _MOST_SITES_TRACKED:
        raise continuation.lost("while placing the pinned roots")
    return _pull_out_pinned(chain, bare)


def _pull_out_pinned(chain: _Chain, bare: Array) -> Array:
    """On a short chain the pins are too close to the loop to be placed, so they start inside it.

    The two strings keep their order all the way. Near reverse bias the loop runs out of roots, and
    the slowest mode is the one that has filled the outermost pins.
    """
    shrunk = min(1, np.exp(bare.real.min()) / abs(chain.pins).max())
    widening = math.copysign(min(0.8, chain.period), chain.stagger)
    detour = _DETOUR + np.array([widening, 0])

    def family(t: float) -> Equations:
        share = t * shrunk ** (1 - t) * np.exp(detour * t * (1 - t))
        return replace(chain, pins=chain.pins * share).equations()

    return track(bare, family, "turning on gamma and delta")


def _loop_without_pinned(chain: _Chain, bare: Array) -> Array | None:
    """A loop close to the final one. It swells as it loses roots, so it loses a few at a time."""
    if len(bare) < _FEWEST_ON_LOOP:
        return None
    loop, held_back = bare, np.array(_outside(chain, bare))
    while held_back.any():
        held_back = np.maximum(held_back - 1 - len(loop) // 40, 0)
        stage = replace(chain, pins=chain.pins * chain.q**held_back)
        if (found := _rough_loop(stage, loop)) is None:
            return None
        loop = found
    while (found := _rough_loop(chain, loop)) is not None and len(found) > len(loop):
        loop = found
    return loop


def _rough_loop(chain: _Chain, near: Array) -> Array | None:
    """A loop that may have lost too many roots: a pin that is left empty would tear it."""
    outside = _outside(chain, near)
    for spare in (0, 1, 2, 4):
        lengths = [n + spare if n else 0 for n in outside]
        if (found := _loop_for(chain, lengths, near)) is not None:
            return found
    return None


def _outside(chain: _Chain, loop: Array) -> list[int]:
    """How many pins of each string lie outside the loop."""
    return [int((string.real > _crossing(loop)[0]).sum()) for string in chain.strings()]


def _loop_for(chain: _Chain, lengths: Sequence[int], near: Array) -> Array | None:
    if (roots := chain.sites - 1 - sum(lengths)) < _FEWEST_ON_LOOP:
        return None
    return continuation.newton(resample(near, len(near), roots), chain.loop_equations(lengths))


def _place(chain: _Chain, loop: Array, margin: float) -> Array | None:
    """All roots, if each pin is further from the loop than `margin` spacings of its roots."""
    for _ in range(6):
        lengths = _outside(chain, loop)
        if (found := _loop_for(chain, lengths, loop)) is None:
            return None
        if _outside(chain, loop := found) == lengths:
            strings, (crossing, spacing) = chain.strings(), _crossing(loop)
            if abs(np.concatenate(strings).real - crossing).min() < margin * spacing:
                return None
            pinned = [string[:n] for string, n in zip(strings, lengths, strict=True)]
            return correct(np.concatenate([loop, *pinned]), chain.equations())
    return None


def _crossing(loop: Array) -> tuple[float, float]:
    """ln z where the loop crosses the positive axis, and the spacing of its roots there."""
    middle = len(loop) // 2
    near = loop[middle - 2 : middle + 2]
    return float(near.real.mean()), float(abs(near[-1] - near[0]) / 3)


def _clearing_shifts(chain: _Chain, loop: Array) -> Iterator[Array]:
    """Changes of ln(-c) and ln(-d) that may put every pin clear of the loop and of the others."""
    crossing, spacing = _crossing(loop)
    period = chain.period
    offsets = np.array([min(x.real - crossing, key=abs, default=0) for x in chain.strings()])
    apart = _DETOUR * min(spacing, period) / 3
    for margin in sorted({min(k * spacing, period / 2) for k in (2, 5)}):
        yield np.copysign(np.maximum(margin - abs(offsets), 0), offsets) + apart
    if period < 4 * spacing:  # the loop follows the pins, so the best place is hard to foresee
        for share in (0.25, -0.25, 0.5):
            yield np.copysign(period / 2, offsets) - offsets + share * period + apart


def _moved(chain: _Chain, shift: Array) -> _Chain:
    return replace(chain, pins=chain.pins * np.exp(shift.astype(np.result_type(shift, chain.pins))))


def _slide(chain: _Chain, x: Array, first: Array, last: Array) -> Array:
    """Follow the roots from one shift of the pins to another, on a curve that avoids collisions."""

    def family(t: float) -> Equations:
        return _moved(chain, last + (first - last) * (1 - t) * np.exp(0.7j * t)).equations()

    return track(x, family, "moving the pinned roots", longest=0.5)


def _split(chain: _Chain) -> float:
    return _SPLIT * float(1 - chain.q)


def _with_split_pins(chain: _Chain, loop: Array) -> tuple[Array, complex, float]:
    """Turn d by a small angle. Re E is even in the angle, so two angles extrapolate to none."""
    shift = np.array([0, -1j * _split(chain)])
    x = _with_pins(_moved(chain, shift), loop)
    further = _slide(chain, x, shift, 2 * shift)
    x, near, near_error = _moved(chain, shift).polish(x)
    further, far, far_error = _moved(chain, 2 * shift).polish(further)
    if abs(near.imag) > 1e3 * _SPLIT * abs(near.real):
        raise continuation.lost("while turning on gamma and delta")
    correction = (near.real - far.real) / 3
    return 2 * x - further, near.real + correction, 2 * near_error + far_error + abs(correction)
