"""Fluctuations of the ASEP's current at any size, for either direction of the bias."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

import yangbaxter as yb
from yangbaxter_plugins.asep.frames import Frame, forward
from yangbaxter_plugins.ssep.fluctuations import (
    LARGEST_TILT,
    SMALL_TILT,
    require_exclusion,
    scgf_near_zero,
)

_FREE_TILT = 20  # for each site: past it the bounds are closer than the Bethe roots come


def _frame(boundary: Any, sites: int, kind: str, charge: str) -> Frame:
    algebra = boundary.algebra
    require_exclusion(boundary, sites, kind, charge, algebra.right, algebra.left)
    return forward(boundary)


def _free_scgf(sites: int, particles: int, q: Fraction, s: float) -> tuple[float, float] | None:
    """Under a strong tilt the hops alone matter, and they are those of free fermions:

        E + (exit rate) = (exp(s/N) + q exp(-s/N)) sin(pi M/N) / sin(pi/N)

    The exit rate is 1 + q for each cluster, of which there are 1 to min(M, N - M). That bounds E.
    """
    tilt, most = s / sites, min(particles, sites - particles)
    if tilt < _FREE_TILT:
        return None
    if tilt > LARGEST_TILT:
        raise yb.AccuracyError("the scgf leaves the range of doubles.")
    band = math.sin(math.pi * most / sites) / math.sin(math.pi / sites)
    hops = (math.exp(tilt) + q * math.exp(-tilt)) * band
    return hops - (1 + q) * (most + 1) / 2, (1 + q) * (most - 1) / 2 + 4 * tilt * math.ulp(hops)


class RingCurrent(yb.CurrentCumulants, yb.CurrentScgf):
    """Cumulants from a functional equation, and the scgf from the Bethe roots."""

    def current_cumulants(
        self, sites: int, sector: Mapping[str, int], charge: str, order: int
    ) -> Sequence[tuple[float, float]]:
        from yangbaxter_plugins.asep.ring_cumulants import ring_cumulants

        frame = _frame(self, sites, "periodic", charge)
        return ring_cumulants(sites, sector[charge], frame.q, order, frame.sign * frame.scale)

    def current_scgf(
        self, sites: int, sector: Mapping[str, int], charge: str, s: float
    ) -> tuple[float, float]:
        from yangbaxter_plugins.asep.jammed import jammed_scgf
        from yangbaxter_plugins.asep.ring_roots import scgf_energy

        frame = _frame(self, sites, "periodic", charge)
        if not 0 < sector[charge] < sites:
            return 0.0, 0.0
        along = frame.sign * s
        if frame.q:  # Gallavotti-Cohen
            along = max(along, sites * math.log(frame.q) - along)
        if abs(along) < SMALL_TILT:
            return scgf_near_zero(self, sites, sector, charge, frame.sign * along)
        problem = sites, sector[charge], frame.q, along
        try:
            value, error = _free_scgf(*problem) or jammed_scgf(*problem) or scgf_energy(*problem)
        except yb.AccuracyError as fault:
            raise yb.AccuracyError(f"at s = {s:g} {fault}") from None
        return value * float(frame.scale), error * float(frame.scale)


class OpenCurrent(yb.CurrentCumulants):
    """Cumulants in every phase, if particles can enter and leave along the bias."""

    def current_cumulants(
        self, sites: int, sector: Mapping[str, int], charge: str, order: int
    ) -> Sequence[tuple[float, float]]:
        from yangbaxter_plugins.asep.open_cumulants import open_cumulants

        frame = _frame(self, sites, "open", charge)
        if frame.alpha and frame.beta:
            return open_cumulants(frame, sites, order)
        if frame.q == 0:
            return [(0.0, 0.0)] * order  # nothing can cross the chain, in either direction
        raise yb.ModelError(
            "the formula for the cumulants of the open ASEP needs particles to enter and to leave "
            "along the bias."
        )
