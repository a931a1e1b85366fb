"""The check on every spectrum: its count, and its sums of E and E^2 against tr M and tr M^2."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import numpy as np

from yangbaxter.bethe.levels import Levels
from yangbaxter.bethe.tracking.energies import levels_of
from yangbaxter.bethe.tracking.forms import Sheet
from yangbaxter.bethe.tracking.sheets import Miscount, solve_sheets
from yangbaxter.bethe.tracking.solutions import Solutions
from yangbaxter.bethe.tracking.tracked_levels import TrackedLevels
from yangbaxter.display.progress import progress
from yangbaxter.markov.generator import sparse_generator
from yangbaxter.markov.process import process_of
from yangbaxter.markov.sectors import LaneSector

_ROUNDING = 1e-13


def complete_levels(
    sectors: Sequence[LaneSector], sheets: Sequence[Sheet], paths: int, wary: bool = False
) -> tuple[list[TrackedLevels], dict[Hashable, Solutions]]:
    """The levels, and the solutions behind them. If a check fails, all is tracked again, warily."""
    try:
        with progress("Tracking Bethe states" + " again" * wary, paths) as report:
            solved = solve_sheets(sheets, report, wary)
        found = [levels_of(sector, solved) for sector in sectors]
        for sector, levels in zip(sectors, found, strict=True):
            require_complete(sector, levels)
    except Miscount:
        if wary:
            raise
        return complete_levels(sectors, sheets, paths, wary=True)
    return found, solved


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
        raise Miscount(f"the Bethe equations gave {count} of {sector.size} states.")
    rate = float(process_of(sector.lane).fastest_rate)
    allowed = _ROUNDING + 2 * np.sum(levels.multiplicities * levels.errors) / (rate * count)
    for name, defect in zip(("M", "M^2"), trace_defects(sector, levels), strict=True):
        if not defect <= allowed:
            raise Miscount(
                f"the Bethe energies miss tr {name} by {defect:.1e} of its size. Run `check`: "
                f"the T-Q relation of {sector.lane.name} may be wrong."
            )
