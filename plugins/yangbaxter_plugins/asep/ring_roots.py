"""Two Bethe states of the ASEP ring at any size: the slowest mode, and the tilted ground state.

After Gwa and Spohn, Kim, and Golinelli and Mallick. With right = 1, left = q < 1 and M particles,

    -s + M x_j + N ln[(1 - q z_j)/(1 - z_j)] + sum_l K_jl = 2 pi i I_j
    E = (1-q)^2 sum_j z_j / ((1 - z_j)(1 - q z_j))

with K as in `equations`. Consecutive I_j give the ground state at the twist s. At s = 0, raising
the last by 1 gives the gap. The roots lie on a loop around z = 0, whose ends meet at the pinch
z = -M/(N - M). They are found for the TASEP on a short ring, and followed to q and N at fixed M/N.
"""

import cmath
import math
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from yangbaxter_plugins.asep import continuation
from yangbaxter_plugins.asep.continuation import centred, extended, grow, polish, resample, track
from yangbaxter_plugins.asep.equations import Equations, Factor
from yangbaxter_plugins.asep.panels import Array

_EASY_TWISTS = 0.05, 1.0  # between these the roots are found directly


@dataclass(frozen=True, kw_only=True)
class _State:
    sites: float
    particles: int
    q: Any
    twist: float = 0.0
    raised: bool = False

    @property
    def pinch(self) -> complex:
        return complex(math.log(self.particles / (self.sites - self.particles)), math.pi)

    def equations(self, roots: int, q: Any, twist: complex, fixed_branches: bool) -> Equations:
        """The equations of a ring with this many roots, at the same density."""
        sites, numbers = self.sites * roots / self.particles, centred(roots)
        numbers[-1] += self.raised
        return Equations(
            q=q,
            constant=-twist,
            slope=roots,
            factors=[Factor(sites, q), Factor(-sites, 1)],
            numbers=numbers,
            fixed_branches=fixed_branches,
        )

    def predict(self, x: Array, roots: int) -> Array:
        """A raised root leaves the loop, and nears the pinch as the inverse root of the size."""
        guess = resample(x[: len(x) - self.raised], len(x), roots)
        if self.raised:
            guess[-1] = self.pinch + (x[-1] - self.pinch) * math.sqrt(len(x) / roots)
        return guess

    def solve(self) -> Array:
        continuation.require_reachable(self.particles, self.q)
        q, x = float(self.q), self._short_tasep()
        # With fewer roots than this, the raised one crosses branch cuts as the ring grows.
        per_hole = self.particles / (self.sites - self.particles)
        crowding = 4 * per_hole if per_hole > 1 else 1
        roots = max(len(x), min(self.particles, int(crowding * (4 + 8 * (q / (1 - q)) ** 2))))
        x = self._grown(x, roots, 0)

        def family(t: float) -> Equations:
            return self.equations(roots, 1 - (1 - q) ** t, self.twist, False)

        x = track(x, family, "turning on the hops against the drift") if q else x
        return self._grown(x, self.particles, q)

    def _grown(self, x: Array, roots: int, q: float) -> Array:
        return grow(x, roots, self.predict, lambda n: self.equations(n, q, self.twist, True))

    def _short_tasep(self) -> Array:
        """The roots of a short ring at q = 0. A crowded one is reached by removing empty sites."""
        holes = self.sites - self.particles
        if holes >= self.particles:
            roots = min(self.particles, 4)
            x = self.pinch.real - 1 + 1.6j * math.pi * centred(roots) / roots
            if self.raised:
                x[-1] = self.pinch + 0.5 - 1j
            return continuation.first_solution(x, self.equations(roots, 0, self.twist, True))
        roots = min(self.particles, math.ceil(4 * self.particles / holes))
        half_filled = replace(self, sites=2 * self.particles)

        def family(t: float) -> Equations:
            sites = self.particles + holes**t * self.particles ** (1 - t)
            return replace(self, sites=sites).equations(roots, 0, self.twist, True)

        return track(half_filled._grown(half_filled._short_tasep(), roots, 0), family, "crowding")


def gap_state(sites: int, particles: int, q: Fraction) -> tuple[Array, complex, float]:
    """The roots x = ln z of the slowest mode, its energy, and the error of that."""
    state = _State(sites=sites, particles=particles, q=extended(q), raised=True)
    x, energy, error = polish(state.solve(), state.equations(particles, state.q, 0, False))
    momentum = np.log((1 - state.q * np.exp(x)) / -np.expm1(x)).imag.sum()
    if abs(math.remainder(momentum * sites / (2 * math.pi) - 1, sites)) > 0.5:
        raise continuation.lost("to a state of another momentum")
    return x, energy, error


def scgf_energy(sites: int, particles: int, q: Fraction | float, s: float) -> tuple[float, float]:
    """The scgf of the current through one bond and its error, for right = 1 and left = q < 1."""
    if q:
        s = max(s, sites * math.log(q) - s)  # Gallavotti-Cohen
    if s == 0:
        return 0.0, 0.0
    particles = min(particles, sites - particles)
    start = min(max(s, _EASY_TWISTS[0]), _EASY_TWISTS[1])
    state = _State(sites=sites, particles=particles, q=extended(q), twist=start)
    x = state.solve()

    def follow(x: Array, first: float, last: float, detour: float = 0) -> Array:
        def family(t: float) -> Equations:
            exponent = t * cmath.log(last / first) + 1j * detour * t * (1 - t)
            return state.equations(particles, state.q, first * cmath.exp(exponent), False)

        return x if first == last else track(x, family, "turning the twist", longest=0.3)

    if s < 0:  # go round s = 0, where all roots collapse on z = 0
        x, start = follow(x, start, -start), -start
    x = follow(x, start, s, detour=0.5 if q and s < start < 0 else 0)
    _, energy, error = polish(x, state.equations(particles, state.q, s, False))
    return continuation.real_energy(energy, error)
