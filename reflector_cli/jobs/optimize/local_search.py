"""One run of COBYQA, turned round so that it asks for points and several runs can wait for their designs together.

COBYQA (Ragonneau and Zhang) is a trust-region method that needs no derivatives. It fits quadratic models to the
objective and to each constraint. SciPy has a copy, but with a lock that allows only one run at a time.
"""

import threading
from collections.abc import Callable, Generator, Sequence
from queue import SimpleQueue

import numpy as np
from cobyqa import minimize
from scipy.optimize import NonlinearConstraint

from reflector_cli.numerics.arrays import Array


class _Abandoned(Exception):
    pass


def first_points(start: Array, radius: float, count: int) -> list[Array]:
    """The points that a run begins with. They do not depend on any value, so they can be tried at once."""
    points: list[Array] = []

    def record(point: Array) -> float:
        points.append(point.copy())
        return 0.0

    options = {"radius_init": radius, "nb_points": count, "maxfev": count}
    minimize(record, start, bounds=[(0, 1)] * len(start), options=options)
    return points


def steps(
    start: Array,
    radii: tuple[float, float],
    count: int,
    values_at: Callable[[Array], Sequence[float]],
    constraints: int,
) -> Generator[Array, None, None]:
    """Yields points (n,) of the unit cube. When it is resumed, `values_at` must know the last one.

    `radii` are the first and the last of the trust region, and the models pass through `count` points.
    `values_at` gives the value to maximise, and then the `constraints` values that must not be negative.
    """
    asked, answered = SimpleQueue[Array | BaseException | None](), SimpleQueue[bool]()

    def values(point: Array) -> Sequence[float]:
        asked.put(point.copy())
        if not answered.get():
            raise _Abandoned
        return values_at(point)

    def run() -> None:
        try:
            limits = [NonlinearConstraint(lambda point: values(point)[1:], 0, np.inf)] if constraints else []
            options = {"radius_init": radii[0], "radius_final": radii[1], "nb_points": count}
            minimize(lambda x: -values(x)[0], start, (), [(0, 1)] * len(start), limits, options=options)
            asked.put(None)
        except BaseException as error:  # the caller's thread raises it
            asked.put(error)

    # The thread only holds COBYQA's state: it never runs at the same time as the caller.
    threading.Thread(target=run, daemon=True).start()
    try:
        while (message := asked.get()) is not None:
            if isinstance(message, BaseException):
                raise message
            yield message
            answered.put(True)
    finally:
        answered.put(False)
