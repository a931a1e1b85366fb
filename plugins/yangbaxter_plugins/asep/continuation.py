"""Following one solution of the Bethe equations: along a path of rates, and in the size."""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

import yangbaxter as yb
from yangbaxter_plugins.asep.equations import (
    ORDER,
    Equations,
    energy_terms,
    newton_step,
    panels_for,
    require_few_nodes,
)
from yangbaxter_plugins.asep.panels import Array

MOST_ROOTS = 100_000
_WEAKEST_BIAS = 1e-7
_LONGEST_MOVE = 0.3
_CONVERGED = 1e-8
_SHORTEST_STEP = 1e-11
_MOST_STEPS = 600


def lost(where: str) -> yb.AccuracyError:
    return yb.AccuracyError(f"the path of the Bethe roots was lost {where}.")


def require_reachable(roots: int, q: Fraction | float) -> None:
    if roots > MOST_ROOTS:
        raise yb.TooLargeError(f"{roots:,} Bethe roots are past the limit of {MOST_ROOTS:,}.")
    if 1 - q < _WEAKEST_BIAS:
        raise yb.AccuracyError(
            f"right and left differ by less than {_WEAKEST_BIAS:g} of their size, which is too "
            "little to resolve the Bethe roots."
        )
    if q:  # a panel is no longer than |ln q|, and the roots wind once round z = 0
        require_few_nodes(min(roots, ORDER * 2 * math.pi / -math.log(q)), float(q))


def extended(value: Fraction | float) -> Any:
    """A number in the widest floating-point type, which has 64 bits on x86."""
    head = float(value)
    return np.longdouble(head) + float(Fraction(value) - Fraction(head))


def centred(count: int) -> Array:
    """Consecutive Bethe numbers, symmetric about 0."""
    return np.arange(count) - (count - 1) / 2


def newton(x: Array, equations: Equations, steps: int = 12, reach: Any = np.inf) -> Array | None:
    """The solution near x; None if there is none, or if a root strays further than its `reach`."""
    start = x
    with np.errstate(all="ignore"):
        panels = panels_for(x, equations)
        for _ in range(steps):
            try:
                step = newton_step(x, equations, panels)
            except np.linalg.LinAlgError:
                return None
            if not np.isfinite(longest := abs(step).max()):
                return None
            x = x - step * min(1, _LONGEST_MOVE / longest)
            if (abs(x - start) > 3 * reach).any():
                return None
            if (abs(step) < np.minimum(_CONVERGED, 1e-3 * reach)).all():
                return x if (abs(x - start) <= reach).all() else None
    return None


def first_solution(guess: Array, equations: Equations) -> Array:
    if (x := newton(guess, equations, steps=80)) is None:
        raise lost("at its start")
    return x


def correct(guess: Array, equations: Equations) -> Array | None:
    """Newton's method, allowed so short a way that it cannot jump to another solution."""
    return newton(guess, equations, steps=7, reach=0.2 * _elbow_room(guess, float(equations.q)))


def _elbow_room(x: Array, q: float) -> Array:
    """The distance from each root to the nearest other root or pole, at most 1."""
    points = np.r_[x, 0, [-np.log(q)] if q else []]
    points = np.column_stack([points.real, np.cos(points.imag), np.sin(points.imag)])
    if len(x) < 200:
        nearest = np.sort(np.linalg.norm(points[: len(x), None] - points, axis=2))[:, 1]
    else:
        from scipy.spatial import KDTree

        nearest = np.asarray(KDTree(points).query(points[: len(x)], k=2)[0])[:, 1]
    room: Array = np.minimum(nearest, 1)
    return room


def track(x: Array, family: Callable[[float], Equations], what: str, longest: float = 0.1) -> Array:
    """Follow a solution of family(t) from t = 0 to 1, predicting by the last three points."""
    path, step = [(0.0, x)], min(longest, 0.1)
    for _ in range(_MOST_STEPS):
        t = min(path[-1][0] + step, 1)
        step = t - path[-1][0]
        if (found := correct(_extrapolate(path, t), family(t))) is None:
            if (step := step / 2) < _SHORTEST_STEP:
                break
        elif t == 1:
            return found
        else:
            path, step = [*path[-2:], (t, found)], min(1.6 * step, longest)
    raise lost(f"while {what}")


def _extrapolate(path: list[tuple[float, Array]], t: float) -> Array:
    weights = [np.prod([(t - b) / (a - b) for b, _ in path if b != a]) for a, _ in path]
    guess: Array = np.array(weights) @ np.array([x for _, x in path])
    return guess


def grow(
    x: Array,
    roots: int,
    predict: Callable[[Array, int], Array],
    equations: Callable[[int], Equations],
) -> Array:
    """Continue in the number of roots, doubling it where Newton's method allows."""
    factor = 2.0
    while len(x) < roots:
        count = min(roots, max(len(x) + 1, int(len(x) * factor)))
        if (found := newton(predict(x, count), equations(count))) is not None:
            x, factor = found, min(2, factor**1.5)
        elif count <= max(len(x) + 1, 1.02 * len(x)):
            raise lost(f"at {count:,} roots")
        else:
            factor = (count / len(x)) ** 0.5
    return x


def resample(x: Array, old: int, new: int) -> Array:
    """Roots for `new` centred numbers, from the first roots of `old`, by cubic interpolation.

    The ends of the curve go as a square root of the number, which an arcsine straightens.
    """
    known, wanted = (np.arcsin(2 * centred(count) / count) for count in (old, new))
    width = min(4, len(x))
    first = np.clip(np.searchsorted(known, wanted) - 2, 0, len(x) - width)
    near, result = first + np.arange(width)[:, None], np.zeros(new, dtype=complex)
    for k, a in enumerate(near):
        others = known[np.delete(near, k, axis=0)]
        result += x[a] * ((wanted - others) / (known[a] - others)).prod(axis=0)
    return result


def polish(x: Array, equations: Equations, offset: Any = 0) -> tuple[Array, complex, float]:
    """The roots in extended precision, the energy with `offset` added, and the energy's error.

    The energy is a small difference of large terms. Each step has more nodes than the one before,
    so how far the last one moves the energy measures both the rounding and the interpolation.
    """
    panels, x = panels_for(x, equations), x.astype(np.clongdouble)
    with np.errstate(all="ignore"):
        for order in (26, 32, 34, 36, 38):
            step = newton_step(x, equations, panels, order)
            if not (longest := abs(step).max()) < 100 * _CONVERGED:
                raise lost("in the last step")
            x = x - step
            terms, slopes = energy_terms(x, equations.q)
            rounding = 4 * np.finfo(np.longdouble).eps * (abs(terms).sum() + abs(slopes).sum())
            energy, moved = complex(terms.sum() + offset), abs(slopes @ step)
            if order > 26 and longest < 1e-13:
                break
    return x, energy, float(4 * moved + rounding + 2 * np.finfo(float).eps * abs(energy))


def real_energy(energy: complex, error: float) -> tuple[float, float]:
    """A state that must be real. An imaginary part above the noise means that it is another."""
    if abs(energy.imag) > 1000 * error:
        raise lost("to a state with a complex energy")
    return energy.real, error + abs(energy.imag)
