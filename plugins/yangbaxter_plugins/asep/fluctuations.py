"""Fluctuations of the ASEP's current at any size, for either direction of the bias."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import yangbaxter as yb
from yangbaxter_plugins.asep.frames import Frame, forward
from yangbaxter_plugins.ssep.fluctuations import SMALL_TILT, require_exclusion, scgf_near_zero


def _frame(boundary: Any, sites: int, kind: str, charge: str) -> Frame:
    algebra = boundary.algebra
    require_exclusion(boundary, sites, kind, charge, algebra.right, algebra.left)
    return forward(boundary)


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
        value, error = (jammed_scgf(*problem) if frame.q else None) or scgf_energy(*problem)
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
