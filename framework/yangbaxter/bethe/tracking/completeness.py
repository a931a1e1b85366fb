"""Tracking until the levels pass the checks on every spectrum, or else an error."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

from yangbaxter.bethe.traces import spectrum_fault
from yangbaxter.bethe.tracking.energies import levels_of
from yangbaxter.bethe.tracking.forms import Sheet
from yangbaxter.bethe.tracking.sheets import Miscount, solve_sheets
from yangbaxter.bethe.tracking.solutions import Solutions
from yangbaxter.bethe.tracking.tracked_levels import TrackedLevels
from yangbaxter.display.progress import progress
from yangbaxter.markov.sectors import LaneSector


def complete_levels(
    sectors: Sequence[LaneSector], sheets: Sequence[Sheet], paths: int, wary: bool = False
) -> tuple[list[TrackedLevels], dict[Hashable, Solutions]]:
    """The levels, and the solutions behind them. If a check fails, all is tracked again, warily."""
    try:
        with progress("Tracking Bethe states" + " again" * wary, paths) as report:
            solved = solve_sheets(sheets, report, wary)
        found = [levels_of(sector, solved) for sector in sectors]
        for sector, levels in zip(sectors, found, strict=True):
            if fault := spectrum_fault(sector, levels):
                raise Miscount(fault)
    except Miscount:
        if wary:
            raise
        return complete_levels(sectors, sheets, paths, wary=True)
    return found, solved
