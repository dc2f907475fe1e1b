"""Local methods: Newton's with non-negative steps, a move off zero, and the least miss."""

import warnings

import numpy as np
from scipy.optimize import minimize, nnls

from .._checks import Array
from .equations import Equations
from .targets import TOLERANCE

_CONVERGED = 1e-12


def nonnegative_least_squares(matrix: Array, goal: Array) -> Array:
    """SciPy's NNLS without its residual, which is unreliable on badly scaled input; zeros if it gives up."""
    try:
        return nnls(matrix, goal, maxiter=30 * matrix.shape[1])[0]
    except RuntimeError:
        return np.zeros(matrix.shape[1])


def influence(equations: Equations, jacobian: Array) -> Array:
    """The norms of the Jacobian's columns; a link that has no effect is given a small one."""
    return np.sqrt((jacobian**2).sum(axis=0)) + 1e-3 / equations.size


def _step(
    beta: Array, residual: Array, jacobian: Array, scale: Array, damping: Array, floor: Array | None
) -> Array:
    """Minimise |residual + J step|² + |damping step|², with beta + step >= floor."""
    matrix = np.concatenate([jacobian, np.diag(damping)]) / scale
    if floor is None:
        return beta - np.linalg.lstsq(matrix, np.concatenate([residual, 0 * beta]))[0] / scale
    above = beta - floor
    goal = np.concatenate([jacobian @ above - residual, damping * above])
    return floor + nonnegative_least_squares(matrix, goal) / scale


def newton(
    equations: Equations, beta: Array, floor: Array | None, damped: bool = False
) -> tuple[Array, float]:
    """The best beta >= floor found from this one, and the norm of its residuals.

    Undamped steps may go uphill for a while, which close targets need. Damped ones (Levenberg-Marquardt)
    only descend. Either way, freedom that the targets leave is spent on staying near the start.
    """
    beta = beta if floor is None else np.maximum(beta, floor)
    residual, jacobian = equations.linearise(beta)
    best, least = beta, float(np.sqrt(residual @ residual))
    caution, idle = 0.1 if damped else 0 if equations.linear else 1e-4, 0
    for _ in range(100):
        if least < _CONVERGED or idle > (5 if damped else 2):
            break
        scale = influence(equations, jacobian)
        # Damped steps weigh all the stiffnesses alike, so that "near" means near in beta itself.
        weights = np.full_like(scale, np.exp(np.log(scale).mean())) if damped else scale
        trial = _step(beta, residual, jacobian, scale, max(caution * min(least, 1), 1e-10) * weights, floor)
        linearised = equations.linearise(trial)
        error = float(np.sqrt(linearised[0] @ linearised[0]))
        if not error < 1e50:
            break
        idle = 0 if error < (0.98 if damped else 0.9) * least else idle + 1
        if error < least or not damped:
            beta, (residual, jacobian) = trial, linearised
        if damped:
            caution *= 0.25 if error < least else 6
        if error < least:
            best, least = trial, error
    return best, least


class Attempts:
    """Newton from one start after another, remembering the nearest miss."""

    def __init__(self, equations: Equations, positive: bool = True):
        self.equations = equations
        self.floor = np.zeros(equations.order) if positive else None
        self.best, self.least = np.zeros(equations.order), np.inf

    def solution_from(self, start: Array, damped: bool = False) -> Array | None:
        beta, error = newton(self.equations, start, self.floor, damped)
        if error < self.least:
            self.best, self.least = beta, error
        return beta if error < 100 * TOLERANCE and self.equations.met_by(beta) else None

    def closest(self) -> Array:
        """The best attempt, moved to where the largest error is least."""
        self.solution_from(self.best, damped=True)
        return min(self.best, _minimax(self.equations, self.best, self.floor), key=self.equations.miss)


def _minimax(equations: Equations, beta: Array, floor: Array | None) -> Array:
    """Minimise m over (beta, m), with (1 - m)² <= 1 + residual <= (1 + m)²."""
    residual, jacobian = equations.linearise(beta)
    scale = influence(equations, jacobian)
    last = [beta, residual, jacobian]

    def linearise(x: Array) -> list[Array]:
        if not np.array_equal(x[:-1] / scale, last[0]):
            last[:] = x[:-1] / scale, *equations.linearise(x[:-1] / scale)
        return last[1:]

    def room(x: Array) -> Array:
        residual, m = linearise(x)[0], x[-1]
        return np.concatenate([(1 + m) ** 2 - 1 - residual, 1 + residual - (1 - m) * abs(1 - m)])

    def room_jacobian(x: Array) -> Array:
        rows, m = linearise(x)[1] / scale, x[-1]
        return np.column_stack([np.vstack([-rows, rows]), np.repeat([2 + 2 * m, 2 * abs(1 - m)], len(rows))])

    start = np.append(beta * scale, equations.miss(beta))
    gradient = np.append(0 * beta, 1)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Values in x were outside bounds")
        x = minimize(
            lambda x: (x[-1], gradient),
            start,
            jac=True,
            method="SLSQP",
            bounds=[(None if floor is None else 0, None)] * len(beta) + [(0, None)],
            constraints={"type": "ineq", "fun": room, "jac": room_jacobian},
            options={"maxiter": 25, "ftol": 1e-5 * start[-1]},
        ).x
    x[np.abs(x) < 1e-12] = 0  # on a bound, but for rounding
    return np.maximum(x[:-1] / scale, -np.inf if floor is None else 0) if np.isfinite(x).all() else beta


def strictly_positive(equations: Equations, beta: Array) -> Array:
    """A solution with its zero stiffnesses raised, as far as the targets allow.

    The rule: put a floor under all the stiffnesses, and lower it tenfold until Newton's method converges.
    If the targets force some zero, raise the others one at a time.
    """
    if (beta > 1e-6 * equations.size).all():
        return beta
    jacobian = equations.linearise(beta)[1]
    scale = influence(equations, jacobian)
    if np.linalg.matrix_rank(jacobian / scale, tol=1e-6) == equations.order:
        return beta
    unit = np.minimum(1 / scale, equations.size) / equations.order
    attempts = Attempts(equations)
    kept = np.zeros(equations.order)
    for raised in [np.ones(equations.order), *np.eye(equations.order)[beta == 0]]:
        for height in 10.0 ** -np.arange(1, 7):
            attempts.floor = np.maximum(kept, height * unit * raised)
            inside = attempts.solution_from(beta)
            if inside is not None and equations.miss(inside) < TOLERANCE / 10:
                beta, kept = inside, attempts.floor / 10
                break
        if (beta > 0).all():
            break
    return beta
