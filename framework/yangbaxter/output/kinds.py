"""The records that a stored file may hold, and how those of an older format become today's.

A kind's name is permanent; its class may move or be renamed. To change a kind's fields, private
ones included, raise FORMAT by one and add the step from the old format to MIGRATIONS.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any

from yangbaxter.core.errors import ModelError
from yangbaxter.core.results import Record

Fields = dict[str, Any]

FORMAT = 1

# MIGRATIONS[n] takes a record's kind and fields from format n to format n + 1.
MIGRATIONS: Mapping[int, Callable[[str, Fields], tuple[str, Fields]]] = {}

KINDS = {
    "check": "analysis.check.Check",
    "checks": "analysis.check.CheckReport",
    "comparison": "workflows.reproduce.Comparison",
    "cumulants": "analysis.fluctuations.Cumulants",
    "evolution": "analysis.evolution.Evolution",
    "gap": "analysis.gap.Gap",
    "initial": "analysis.initial.Initial",
    "integrability": "analysis.integrability.Integrability",
    "lane-state": "analysis.steady.lane_state.LaneState",
    "levels": "bethe.levels.Levels",
    "rate-function": "analysis.fluctuations.RateFunction",
    "recovered-levels": "bethe.recovery.RecoveredLevels",
    "reproduction": "workflows.reproduce.Reproduction",
    "rule": "analysis.rules.Rule",
    "rules": "analysis.rules.Rules",
    "scgf": "analysis.fluctuations.Scgf",
    "sector": "analysis.sectors.Sector",
    "sectors": "analysis.sectors.Sectors",
    "simulation": "analysis.simulation.Simulation",
    "solution": "workflows.solve.Solution",
    "spectrum": "analysis.spectrum_result.Spectrum",
    "state": "analysis.bethe_state.State",
    "steady-state": "analysis.steady.results.SteadyState",
    "steady-states": "analysis.steady_state.SteadyStates",
    "stored-levels": "bethe.stored_levels.StoredLevels",
    "sweep": "workflows.sweep.result.Sweep",
    "tracked-levels": "bethe.tracking.tracked_levels.TrackedLevels",
    "verdict": "transfer.from_rates.verdicts.Verdict",
}


def kind_of(cls: type[Record]) -> str:
    place = f"{cls.__module__}.{cls.__name__}".removeprefix("yangbaxter.")
    for kind, known in KINDS.items():
        if known == place:
            return kind
    raise ModelError(f"{cls.__name__} is not one of yangbaxter's results, so it cannot be stored.")


def class_of(kind: str) -> type[Record]:
    if kind not in KINDS:
        raise ModelError(
            f"it holds a result of the unknown kind {kind!r:.40}. Upgrade yangbaxter to read it."
        )
    module, _, name = KINDS[kind].rpartition(".")
    cls: type[Record] = getattr(import_module(f"yangbaxter.{module}"), name)
    return cls


def migrated(kind: str, fields: Fields, version: int) -> tuple[str, Fields]:
    for step in range(version, FORMAT):
        kind, fields = MIGRATIONS[step](kind, fields)
    return kind, fields
