"""The gap of the ASEP at any size, on a ring, between walls and between reservoirs.

Each formula takes right = 1 and left = q < 1. Its roots z are x = exp(-2u) of the T-Q relation if
the chain drifts to the right, and x = q z if it drifts to the left.
"""

import cmath
import math
import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress
from fractions import Fraction
from typing import Any

import yangbaxter as yb
from yangbaxter_plugins.asep.frames import Frame, forward
from yangbaxter_plugins.ssep.gaps import moving_particles
from yangbaxter_plugins.ssep.moves import is_exclusion

_ROUNDING = 16 * sys.float_info.epsilon
_MOST_PER_HOLE = 30  # past this, the roots cost far more than the energy
_NEGLIGIBLE_BIAS, _WEAK_BIAS = 1e-10, 3e-5  # values of N (1 - q)^2


def _mode(
    frame: Frame,
    energy: complex,
    error: float,
    logarithms: Iterable[complex] | None,
    sector: Mapping[str, int],
    branch: str = "",
) -> yb.Mode:
    """A mode in the model's own time and spectral parameter, from ln z of its roots."""
    roots: list[list[complex]] = []
    if logarithms is not None and (frame.q or not frame.mirrored):
        shift = math.log(frame.q) if frame.mirrored else 0
        found = [-complex(x + shift) / 2 for x in logarithms]
        found = [complex(u.real, math.remainder(u.imag, math.pi)) for u in found]
        roots = [[u.conjugate() for u in found] if energy.imag < 0 else found]
    return yb.Mode(
        energy=float(frame.scale) * complex(energy.real, abs(energy.imag)),
        error=float(frame.scale) * error,
        sector=sector,
        roots=roots,
        branch=branch,
    )


def _standing_wave(frame: Frame, sites: int, sector: Mapping[str, int]) -> yb.Mode | None:
    """Between walls, every sector has the slowest mode of one particle (Koma and Nachtergaele).

    E = 2 sqrt(q) cos(pi/N) - 1 - q, and its root solves 1/z + q z = 1 + q + (1-q)^2 / E.
    """
    if not (sector := moving_particles(sites, sector)):
        return None
    q, drift = float(frame.q), float(1 - frame.q)
    energy = -((drift / (1 + math.sqrt(q))) ** 2)
    energy -= 4 * math.sqrt(q) * math.sin(math.pi / (2 * sites)) ** 2
    wave = math.sqrt(q) * cmath.exp(1j * math.pi / sites)
    roots = [cmath.log((1 - wave) / (q - wave))] if q else []
    return _mode(frame, energy, -_ROUNDING * energy, roots, sector, "f")


def _ring_state(
    sites: int, particles: int, q: Fraction
) -> tuple[Iterable[complex], complex, float]:
    if particles > 1:
        from yangbaxter_plugins.asep.ring_roots import gap_state

        return gap_state(sites, particles, q)
    k, drift = 2 * math.pi / sites, float(1 - q)
    step = complex(-2 * math.sin(k / 2) ** 2, math.sin(k))  # exp(ik) - 1
    energy = complex(float(1 + q) * step.real, -drift * step.imag)
    return [cmath.log(step / (float(q) * step - drift))], energy, -_ROUNDING * energy.real


def _weakly_driven_wave(sites: int, particles: int, q: Fraction) -> tuple[complex, float]:
    """The density wave of the SSEP, to first order in the bias, and its error.

    The next order multiplies Re E by about 1 + rho (1 - rho) N (1 - q)^2 / (2 pi^2).
    """
    k, drift = 2 * math.pi / sites, float(1 - q)
    decay = 2 * float(1 + q) * math.sin(k / 2) ** 2
    speed = drift * (sites - 2 * particles) / (sites - 2)
    return complex(-decay, speed * math.sin(k)), decay * (sites * drift**2 / 40 + _ROUNDING)


def _finite_kappas(frame: Frame) -> list[Fraction]:
    """a, b, c, d, with a missing alpha or beta replaced by a rate too small to move the gap.

    With one missing, the gap feels the cube root of its stand-in. With both, it feels them in
    first order, against the scale of gamma and delta.
    """
    a, b, c, d = frame.kappas()
    huge = 10**60 * (1 + min(a, b)) if frame.alpha or frame.beta else 10**24 / -min(c, d)
    return [huge if kappa == math.inf else kappa for kappa in (a, b, c, d)]


class _Asymmetric(yb.ExactGap):
    algebra: Any

    def _is_asep(self, sites: int, kind: str) -> bool:
        return is_exclusion(self, sites, kind, self.algebra.right, self.algebra.left)


class RingGap(_Asymmetric):
    def slowest_mode(self, sites: int, sector: Mapping[str, int]) -> yb.Mode | None:
        """Of all sectors, that of one particle is the slowest: its gap falls as 1/N^2."""
        if not (sector := moving_particles(sites, sector)) or not self._is_asep(sites, "periodic"):
            return None
        frame, particles = forward(self), sector["particles"]
        fewer, bias = min(particles, sites - particles), sites * (1 - frame.q) ** 2
        if fewer > 1 and bias < _NEGLIGIBLE_BIAS:
            return _mode(frame, *_weakly_driven_wave(sites, fewer, frame.q), None, sector)
        try:
            roots, energy, error = _ring_state(sites, fewer, frame.q)
        except (yb.AccuracyError, yb.TooLargeError):
            if bias > _WEAK_BIAS:
                raise
            return _mode(frame, *_weakly_driven_wave(sites, fewer, frame.q), None, sector)
        if 2 * particles <= sites:
            return _mode(frame, energy, error, roots, sector)
        # The holes give the energy. The T-Q relation counts particles, so it has other roots.
        if particles <= _MOST_PER_HOLE * (sites - particles):
            with suppress(yb.AccuracyError, yb.TooLargeError):
                roots, other, other_error = _ring_state(sites, particles, frame.q)
                if abs(other.real - energy.real) <= error + other_error:
                    energy = complex(energy.real, math.copysign(energy.imag, other.imag))
                    return _mode(frame, energy, error, roots, sector)
        return _mode(frame, energy, error, None, sector)


class ClosedGap(_Asymmetric):
    def slowest_mode(self, sites: int, sector: Mapping[str, int]) -> yb.Mode | None:
        return (
            _standing_wave(forward(self), sites, sector) if self._is_asep(sites, "open") else None
        )


class OpenGap(_Asymmetric):
    def slowest_mode(self, sites: int, sector: Mapping[str, int]) -> yb.Mode | None:
        from yangbaxter_plugins.asep.open_roots import gap_state

        if sites < 3 or not self._is_asep(sites, "open"):
            return None
        frame = forward(self)
        if not (frame.alpha or frame.beta or frame.gamma or frame.delta):
            return _standing_wave(frame, sites, sector)
        if not (frame.alpha or frame.beta or frame.q):
            return None  # nothing crosses the chain, which then has many steady states
        kappas = _finite_kappas(frame)
        roots, energy, error = gap_state(sites, frame.q, kappas)
        if frame.alpha and frame.beta:
            return _mode(frame, energy, error, roots, {}, "f")
        # In the limit of a missing rate some roots go to z = 0: all, if there are no left hops.
        finite = roots[roots.real > math.log(1e4 / max(kappas))] if frame.q else None
        return _mode(frame, energy, error, finite, {}, "f")
