"""The gap of the SSEP, which is that of one particle (Caputo, Liggett and Richthammer).

A wave of momentum k has E = -4 rate sin^2(k/2), and its one Bethe root is -1/2 + (i/2) cot(k/2).
Each boundary only has to say which k is the least that it allows.
"""

import math
import sys
from collections.abc import Mapping
from typing import Any

import yangbaxter as yb
from yangbaxter_plugins.ssep.moves import is_exclusion


def wave(rate: yb.Scalar, k: float, sector: Mapping[str, int], branch: str = "") -> yb.Mode:
    energy = -4 * float(rate) * math.sin(k / 2) ** 2
    root = complex(-1 / 2, 1 / (2 * math.tan(k / 2)))
    error = -16 * sys.float_info.epsilon * energy
    return yb.Mode(energy=energy, error=error, sector=sector, roots=[[root]], branch=branch)


def moving_particles(sites: int, sector: Mapping[str, int]) -> dict[str, int]:
    """The sector that was asked for, or else one particle; empty if nothing can move in it."""
    particles = sector.get("particles", 1)
    return {"particles": particles} if 0 < particles < sites else {}


def least_momentum(sites: int, left: float, right: float) -> float:
    """The least k of a particle that is lost at the rates `left` and `right` at the two ends.

    It solves N k = phi(left) + phi(right), with tan phi(w) = w cot(k/2) / (2 - w). Bisecting ln k
    keeps every digit, however slow the reservoirs are.
    """
    low, high = sys.float_info.min, math.pi / (sites - 1)
    for _ in range(70):
        k = math.sqrt(low) * math.sqrt(high)
        cos, sin = math.cos(k / 2), math.sin(k / 2)
        phases = sum(math.atan2(w * cos, (2 - w) * sin) for w in (left, right))
        low, high = (k, high) if sites * k < phases else (low, k)
    return high


class _Symmetric(yb.ExactGap):
    algebra: Any

    def _is_ssep(self, sites: int, kind: str) -> bool:
        return is_exclusion(self, sites, kind, self.algebra.rate, self.algebra.rate)


class RingGap(_Symmetric):
    def slowest_mode(self, sites: int, sector: Mapping[str, int]) -> yb.Mode | None:
        if not (sector := moving_particles(sites, sector)) or not self._is_ssep(sites, "periodic"):
            return None
        return wave(self.algebra.rate, 2 * math.pi / sites, sector)


class FlipGap(_Symmetric):
    def slowest_mode(self, sites: int, sector: Mapping[str, int]) -> yb.Mode | None:
        """The wave is antiperiodic, and either parity has it."""
        if sites < 2 or not self._is_ssep(sites, "twisted"):
            return None
        return wave(self.algebra.rate, math.pi / sites, sector)


class ClosedGap(_Symmetric):
    def slowest_mode(self, sites: int, sector: Mapping[str, int]) -> yb.Mode | None:
        if not (sector := moving_particles(sites, sector)) or not self._is_ssep(sites, "open"):
            return None
        return wave(self.algebra.rate, math.pi / sites, sector, "-")


class OpenGap(_Symmetric):
    alpha: yb.Scalar
    beta: yb.Scalar
    gamma: yb.Scalar
    delta: yb.Scalar

    def slowest_mode(self, sites: int, sector: Mapping[str, int]) -> yb.Mode | None:
        """The density obeys a closed equation. Its one root is in the branch "+"."""
        rate = self.algebra.rate
        left, right = (self.alpha + self.gamma) / rate, (self.beta + self.delta) / rate
        if sites < 3 or not self._is_ssep(sites, "open"):
            return None
        if left + right > 0:
            return wave(rate, least_momentum(sites, float(left), float(right)), {}, "+")
        sector = moving_particles(sites, sector)
        return wave(rate, math.pi / sites, sector, "-") if sector else None
