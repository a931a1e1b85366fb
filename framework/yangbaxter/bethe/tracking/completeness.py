"""The check on every spectrum: its count, and its sums of E and E^2 against tr M and tr M^2."""

from __future__ import annotations

import numpy as np

from yangbaxter.bethe.levels import Levels
from yangbaxter.core.errors import AccuracyError
from yangbaxter.markov.generator import sparse_generator
from yangbaxter.markov.process import process_of
from yangbaxter.markov.sectors import LaneSector

_ROUNDING = 1e-13


def trace_defects(sector: LaneSector, levels: Levels) -> tuple[float, float]:
    """How far the sums of E and of E^2 are from the traces, relative to the sums of their sizes."""
    rate = float(process_of(sector.lane).fastest_rate)
    generator, energies = sparse_generator(sector) / rate, levels.energies / rate
    traces = generator.diagonal().sum(), generator.multiply(generator.T).sum()
    first, second = (
        abs(np.sum(levels.multiplicities * energies**power) - trace)
        / max(np.sum(levels.multiplicities * np.abs(energies) ** power), 1.0)
        for power, trace in enumerate(traces, start=1)
    )
    return float(first), float(second)


def require_complete(sector: LaneSector, levels: Levels) -> None:
    if (count := int(levels.multiplicities.sum())) != sector.size:
        raise AccuracyError(f"the Bethe equations gave {count} of {sector.size} states.")
    rate = float(process_of(sector.lane).fastest_rate)
    allowed = _ROUNDING + 2 * np.sum(levels.multiplicities * levels.errors) / (rate * count)
    for name, defect in zip(("M", "M^2"), trace_defects(sector, levels), strict=True):
        if not defect <= allowed:
            raise AccuracyError(
                f"the Bethe energies miss tr {name} by {defect:.1e} of its size. Run `check`: "
                f"the T-Q relation of {sector.lane.name} may be wrong."
            )
