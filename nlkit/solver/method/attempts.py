"""Newton's method from one start after another, and what is done with the result.

*A solution* should have stiffnesses above zero, as the paper asks, and NNLS gives only ones that are not
below it. So any freedom that the targets leave is spent on raising the zeros: put a floor under them, and let
the floor sink until the targets can be met above it.

*A failure* is moved to where its miss is least. The miss is a maximum, whose corners defeat a smooth
minimiser. So it becomes one more unknown m: minimise m, subject to every error being at most m.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np
from scipy.optimize import minimize

from ..._checks import Array
from .equations import TOLERANCE, Equations
from .newton import damped_newton, influence, newton

SINKING = 10.0 ** -np.arange(1, 7)  # the heights of the floors to try in turn


class Attempts:
    """Remembers the `best` beta that any start has led to. No stiffness goes below `floor`, unless None."""

    def __init__(self, equations: Equations, positive: bool = True):
        self.equations = equations
        self.floor = np.zeros(len(equations.links)) if positive else None
        self.best = np.zeros(len(equations.links))
        self.best_error = np.inf

    def solution_from(self, start: Array, damped: bool = False) -> Array | None:
        """A beta that meets the conditions, or None if this start leads to none."""
        if self.floor is not None:
            start = np.maximum(start, self.floor)
        iterate = damped_newton if damped else newton
        beta, error = iterate(self.equations, start, self.floor)
        if error < self.best_error:
            self.best = beta
            self.best_error = error
        # Only the miss decides. The residuals merely save measuring it where it would plainly fail.
        if error < 100 * TOLERANCE and self.equations.met_by(beta):
            return beta
        return None

    def first_solution(self, start: Array | None) -> Array | None:
        """From the usual guess; or from a start, with damped steps first, since they stay nearer to it."""
        if start is None:
            return self.solution_from(self.equations.first_guess())
        beta = self.solution_from(start, damped=True)
        return self.solution_from(start) if beta is None else beta

    def tidied(self, beta: Array, raise_zeros: bool) -> Array:
        """A solution without stiffnesses that are mere rounding, and if asked, with none at zero."""
        beta = without_rounding(beta, self.equations.typical, self.equations.met_by)
        return _strictly_positive(self.equations, beta) if raise_zeros else beta

    def closest(self) -> Array:
        """The best attempt, moved to where its miss is least."""
        self.solution_from(self.best, damped=True)
        return _least_miss(self.equations, self.best, positive=self.floor is not None)


def without_rounding(beta: Array, typical: float, is_solution: Callable[[Array], bool]) -> Array:
    """A solution with a zero for each tiny stiffness that it can do without. One that is needed stays."""
    largest = max(np.abs(beta).max(), typical)
    for index in np.flatnonzero((beta != 0) & (np.abs(beta) < 1e-6 * largest)):
        trial = beta.copy()
        trial[index] = 0
        if is_solution(trial):
            beta = trial
    return beta


def _strictly_positive(equations: Equations, beta: Array) -> Array:
    """A solution with its zero stiffnesses raised: all at once if possible, and else one at a time."""
    if (beta > 1e-6 * equations.size).all():
        return beta
    count = len(beta)
    _, jacobian = equations.linearise(beta)
    scale = influence(equations, beta, jacobian)
    if np.linalg.matrix_rank(jacobian / scale, tol=1e-6) == count:
        return beta  # the targets leave no freedom

    # With every stiffness at this size, the residuals would move by about 1.
    beta_unit = np.minimum(1 / scale, equations.size) / count
    attempts = Attempts(equations)
    gained = np.zeros(count)  # a floor that holds on to what has been raised so far

    def keeps_the_gains(trial: Array) -> bool:
        return bool((trial >= gained).all()) and equations.met_by(trial)

    all_and_then_each_zero = [np.ones(count), *np.eye(count)[beta == 0]]
    for which in all_and_then_each_zero:
        for floor in np.outer(SINKING, beta_unit * which):
            attempts.floor = np.maximum(gained, floor)
            raised = attempts.solution_from(beta)
            # A low floor could hide within the tolerance, so more than that is asked.
            if raised is not None and equations.miss(raised) < TOLERANCE / 10:
                gained = attempts.floor / 10  # which leaves room for raising the next
                beta = without_rounding(raised, equations.typical, keeps_the_gains)
                break
        if (beta > 0).all():
            break
    return beta


def least_cost(
    costs: Array,
    room: Callable[[Array], tuple[Array, Array]],
    start: Array,
    bounds: Sequence[tuple[float, float]],
    iterations: int,
    tolerance: float,
) -> Array:
    """A local minimum of costs @ x within the bounds. room(x) gives what must stay >= 0, and its Jacobian."""

    @lru_cache(maxsize=1)  # SLSQP asks for the values and for their Jacobian separately
    def room_at(x: bytes) -> tuple[Array, Array]:
        return room(np.frombuffer(x))

    constraints = {
        "type": "ineq",
        "fun": lambda x: room_at(x.tobytes())[0],
        "jac": lambda x: room_at(x.tobytes())[1],
    }
    return minimize(
        lambda x: (costs @ x, costs),
        start,
        jac=True,
        method="SLSQP",
        bounds=bounds,
        constraints=constraints,
        options={"maxiter": iterations, "ftol": tolerance},
    ).x


def _least_miss(equations: Equations, beta: Array, positive: bool) -> Array:
    """A beta near this one at which the miss is least; never worse than the start.

    The unknowns x are `scale` times beta, and then the miss m. A relative error in omega of at most m is

        (1 - m)² <= 1 + residual <= (1 + m)²
    """
    _, jacobian = equations.linearise(beta)
    scale = influence(equations, beta, jacobian)

    def room(x: Array) -> tuple[Array, Array]:
        residual, jacobian = equations.linearise(x[:-1] / scale)
        m = x[-1]
        under_ceiling = (1 + m) ** 2 - 1 - residual
        over_floor = 1 + residual - (1 - m) * abs(1 - m)  # signed, so that the floor sinks on past m = 1
        slopes_in_beta = np.vstack([-jacobian, jacobian]) / scale
        slopes_in_m = np.repeat([2 + 2 * m, 2 * abs(1 - m)], len(residual))
        return np.concatenate([under_ceiling, over_floor]), np.column_stack([slopes_in_beta, slopes_in_m])

    first_miss = equations.miss(beta)
    least = 0 if positive else -np.inf
    x = least_cost(
        costs=np.append(np.zeros_like(beta), 1),
        room=room,
        start=np.append(beta * scale, first_miss),
        bounds=[(least, np.inf)] * len(beta) + [(0, np.inf)],
        iterations=25,
        tolerance=1e-5 * first_miss,
    )
    if not np.isfinite(x).all():
        return beta
    x[np.abs(x) < 1e-12] = 0  # on a bound, but for rounding
    found = np.maximum(x[:-1] / scale, least)
    return found if equations.miss(found) < first_miss else beta
