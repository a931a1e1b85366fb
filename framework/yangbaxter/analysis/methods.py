"""Choosing a method. Each says whether it applies and what it costs; `auto` takes the cheapest."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Generic, TypeVar

from yangbaxter.core.errors import AccuracyError, Error, ModelError, TooLargeError, suggestion

T = TypeVar("T")


@dataclass(frozen=True)
class Plan(Generic[T]):
    """A job that applies and fits in memory. `run` raises AccuracyError if it cannot vouch."""

    seconds: float  # a rough estimate
    run: Callable[[], T]
    last_resort: bool = False  # it gives less than the others, so its speed does not count


@dataclass(frozen=True)
class Outcome(Generic[T]):
    value: T
    method: str
    notes: tuple[str, ...]  # why a method that was tried first did not serve


def solve_by(method: str, planners: Mapping[str, Callable[[], Plan[T]]]) -> Outcome[T]:
    """Run the named method, or for "auto" the cheapest that can vouch for its answer.

    A planner does no heavy work. It raises ModelError if its method does not apply, and
    TooLargeError if the job is past its limit.
    """
    if method != "auto" and method not in planners:
        raise ModelError(f"unknown method {method!r}. {suggestion(method, ['auto', *planners])}")
    if method != "auto":
        try:
            plan = planners[method]()
        except TooLargeError as error:
            fitting = " or ".join(f'"{name}"' for name in _plans(planners)[0])
            hint = f" Method {fitting} would fit." if fitting else ""
            raise TooLargeError(f"{error}{hint}") from None
        return Outcome(plan.run(), method, ())
    plans, faults = _plans(planners)
    notes: list[str] = []
    for name in sorted(plans, key=lambda name: (plans[name].last_resort, plans[name].seconds)):
        try:
            return Outcome(plans[name].run(), name, tuple(notes))
        except (AccuracyError, TooLargeError) as error:
            faults[name] = error
            notes.append(f'method "{name}" gave up: {error}')
    for kind in (AccuracyError, TooLargeError, ModelError):
        if causes := [str(error) for error in faults.values() if isinstance(error, kind)]:
            raise kind(" ".join(dict.fromkeys(causes)))
    raise ModelError("no method applies to this model.")


def joined(methods: Iterable[str]) -> str:
    """The name of a result's method, when its lanes or sectors may differ."""
    return " + ".join(dict.fromkeys(methods))


def _plans(
    planners: Mapping[str, Callable[[], Plan[T]]],
) -> tuple[dict[str, Plan[T]], dict[str, Error]]:
    plans, faults = {}, dict[str, Error]()
    for name, planner in planners.items():
        try:
            plans[name] = planner()
        except (ModelError, TooLargeError) as error:
            faults[name] = error
    return plans, faults
