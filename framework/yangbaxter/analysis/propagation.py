"""One law carried through time: each of its sectors by the method that suits it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from yangbaxter.analysis.initial import Initial
from yangbaxter.analysis.methods import Plan, solve_by
from yangbaxter.core.resources import require_memory
from yangbaxter.display.digits import count
from yangbaxter.markov import squaring, uniformisation
from yangbaxter.markov.basis import Floats, basis_of
from yangbaxter.markov.generator import generator_matrix
from yangbaxter.markov.joint import AnySector, process_in
from yangbaxter.markov.uniformisation import Batches

_LONGEST_SECONDS = 3600
_STEPS_TO_SETTLE = 100  # for each site, at the very least
_ADVICE = "`simulate` would fit."


@dataclass
class Propagated:
    """`density[time, site, state]`, and `vectors[time, configuration]` unless that is empty."""

    density: Floats
    vectors: Floats
    error: float = 0.0
    methods: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def propagate(
    start: Initial, sectors: Sequence[AnySector], times: Floats, method: str, keep: bool
) -> Propagated:
    """The law at the rising `times`, from a start that lies within these sectors."""
    sectors = sorted(sectors, key=lambda sector: -sector.size)  # so that a refusal comes at once
    largest, process = sectors[0].size, process_in(sectors[0])
    job = f"the evolution of {count(largest)} configurations"
    width = process.states**process.sites if keep else 0
    needed = uniformisation.memory_needed(largest, len(times)) + 8 * len(times) * width
    require_memory(needed, job, _ADVICE)
    total = Propagated(
        density=np.zeros((len(times), process.sites, process.states)),
        vectors=np.zeros((len(times), width)),
    )
    # The largest sector speaks for them all. The others must not be refused after it has run.
    longest = _LONGEST_SECONDS * largest / sum(sector.size for sector in sectors)
    for sector in sectors:
        if mass := float(start.on(sector).sum()):
            _add_sector(total, sector, start, mass, times, method, longest)
    return total


def _add_sector(
    total: Propagated,
    sector: AnySector,
    start: Initial,
    mass: float,
    times: Floats,
    method: str,
    longest: float,
) -> None:
    basis, matrix = basis_of(sector), generator_matrix(sector)

    def law() -> Floats:
        vector = start.on(sector)
        return np.divide(vector, mass, out=vector)

    def gather(batches: Batches) -> tuple[Floats, float]:
        """The densities and the error. A second method may overwrite what a first wrote."""
        kept = total.vectors.size > 0
        places = basis.positions() if 0 < basis.size < total.vectors.shape[1] else slice(None)
        densities, error, done = [], 0.0, 0
        for vectors, error in batches:  # noqa: B007
            vectors *= mass
            densities.append(basis.densities(vectors))
            if kept:
                total.vectors[done : done + len(vectors), places] = vectors
            done += len(vectors)
        return np.concatenate(densities), error

    def by_uniformisation() -> Plan[tuple[Floats, float]]:
        steps = float(uniformisation.window(uniformisation.mean_steps(matrix, times))[1][-1])
        each = uniformisation.step_seconds(matrix)
        # It stops once the law has settled, which no plan can foresee. So it is the last resort
        # for a time that it could not reach, and then watches its own progress.
        too_long = steps * each > longest
        budget = longest if method == "auto" else math.inf
        return Plan(
            each * (min(steps, _STEPS_TO_SETTLE * basis.sites) if too_long else steps),
            lambda: gather(uniformisation.uniformise(matrix, law, times, budget)),
            last_resort=too_long,
        )

    def by_squaring() -> Plan[tuple[Floats, float]]:
        job = f"squaring a dense matrix of {count(basis.size)} configurations"
        require_memory(squaring.memory_needed(basis.size, len(times)), job)
        seconds = squaring.squaring_seconds(matrix, times)
        return Plan(seconds, lambda: gather(squaring.square(matrix, law, times)))

    outcome = solve_by(
        method, {"uniformisation": by_uniformisation, "squaring": by_squaring}, longest
    )
    total.density += outcome.value[0]
    total.error += mass * outcome.value[1]
    total.methods.append(outcome.method)
    total.notes += outcome.notes
