"""Choose the thicknesses that attenuate a band best, at its worst point."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from .. import _checks as check
from .._checks import Array
from .._steps import best_of
from .specimen import DB_PER_NEPER, Specimen, check_unit, checked_band, corners, weakest_within

MAX_ORDER = 12
MAX_ORDER_WITH_TOLERANCE = 6
_CANDIDATES = 4096
_SURVEY_POINTS = 128
_SURVEY_SHARE = 0.15  # of the time
_CLIMBS = 4
_SLICES = 10  # of each climb
_WATCHED_CORNERS = 8


def optimize_specimen(
    specimen: Specimen,
    band_hz: tuple[float, float],
    thickness_bounds: tuple[float, float],
    tolerance: float = 0.0,
    seed: int = 0,
    progress: Callable[[float], object] | None = None,
) -> Specimen:
    """The specimen with the thicknesses that maximise its least dB per cell over the band.

    tolerance: judge by the worst of the 2^P corners, each thickness off by this fraction up or down.
    progress: called with the fraction done, up to 1.

    Up to order 12, or 6 with a tolerance: seconds at order 3, but minutes at those limits.
    The search is global but not exhaustive. A KeyboardInterrupt stops it, with a warning, and returns the
    best specimen so far.

    >>> strips = nl.Specimen(70e9, 2700, 0.015, 0.04, 0.1, 9.6e-6, [1.5e-3])
    >>> best = nl.optimize_specimen(strips, band_hz=(600, 700), thickness_bounds=(1e-3, 2e-3))
    >>> bool(best.decay_db(650) > strips.decay_db(650))
    True
    """
    steps = improvements(specimen, band_hz, thickness_bounds, tolerance, seed)
    return best_of(steps, progress, "optimize_specimen was interrupted; this is the best specimen so far")


def improvements(
    specimen: Specimen,
    band_hz: tuple[float, float],
    thickness_bounds: tuple[float, float],
    tolerance: float,
    seed: int,
) -> Iterator[tuple[float, Specimen]]:
    """The fraction done and the best specimen so far, in short steps. See `optimize_specimen`.

    >>> strips = nl.Specimen(70e9, 2700, 0.015, 0.04, 0.1, 9.6e-6, [1.5e-3])
    >>> next(ui.improvements(strips, (600, 700), (1e-3, 2e-3), tolerance=0.0, seed=0))
    (0.0, Specimen(thickness=[1.5] mm, spacing=0.04 m))
    """
    check.instance("specimen", specimen, Specimen)
    band = checked_band(specimen, band_hz)
    bounds = check.span("thickness_bounds", thickness_bounds)
    check.positive_number("band_hz[0]", band[0])
    check.positive_number("thickness_bounds[0]", bounds[0])
    check_unit("thickness", bounds[1])
    order = len(specimen.thickness)
    limit = MAX_ORDER_WITH_TOLERANCE if check.number("tolerance", tolerance) else MAX_ORDER
    if order > limit:
        raise ValueError(
            f"specimen has order {order}, past the limit of {limit} at this tolerance; use fewer strips"
        )
    seed = check.integer("seed", seed, 0, 2**63 - 1)

    search = _Search(specimen, band, bounds, corners(order, tolerance))
    for fraction in search.run(seed):
        yield fraction, replace(specimen, thickness=search.best.tolist())


class _Search:
    """A survey of all the thicknesses, and then Nelder and Mead's simplex from the best few.

    The unknowns x run from 0 to 1 over the logarithm of the thickness. `best` is judged by its true worst.
    The search itself looks at a few frequencies, and at any narrow pass band between them.
    """

    def __init__(
        self, specimen: Specimen, band: tuple[float, float], bounds: tuple[float, float], corners: Array
    ):
        self.specimen = specimen
        self.thinnest, self.thickest = bounds
        self.corners = corners
        self.band = band
        self.coarse = np.linspace(*band, 13)
        self.best = np.clip(specimen.thickness, *bounds)
        self._watch_weakest_corners(self.best, self.coarse)
        _, self.best_db = self._weakest(self.best)

    def run(self, seed: int) -> Iterator[float]:
        """Yields the fraction done."""
        from scipy.stats import qmc  # here, since it would double the time of `import nlkit`

        yield 0.0
        own = np.log(self.best / self.thinnest) / (np.log(self.thickest / self.thinnest) or 1)
        candidates = qmc.Sobol(len(own), rng=seed).random(_CANDIDATES)
        # Few thicknesses have a gap over the whole band, but a count finds them cheaply. They go first.
        chains = self.specimen._chain(self._thickness(candidates))
        counts = chains.branches_below(np.array(self.band), np.linspace(0, np.pi, 5))
        has_a_pass_band = np.ptp(counts, axis=(1, 2)) > 0
        survey = np.vstack([own, candidates[np.argsort(has_a_pass_band, kind="stable")[:_SURVEY_POINTS]]])
        costs = []
        for number, x in enumerate(survey):
            costs.append(self._cost(x, self.coarse))
            if number % 16 == 15:
                yield _SURVEY_SHARE * number / len(survey)

        for number, start in enumerate(survey[np.argsort(costs)[:_CLIMBS]]):
            for fraction in self._climb(start):
                yield _SURVEY_SHARE + (1 - _SURVEY_SHARE) * (number + fraction) / _CLIMBS
        yield 1.0

    def _climb(self, start: Array) -> Iterator[float]:
        hz = self.coarse
        simplex = _simplex(start, 0.1)
        self._watch_weakest_corners(self._thickness(start), hz)
        for number in range(_SLICES):
            options = {
                "initial_simplex": simplex,
                "maxfev": 5 * len(start) ** 2 + 5,
                "xatol": 1e-3,
                "fatol": 2e-3,
            }
            bounds = [(0, 1)] * len(start)
            result = minimize(self._cost, simplex[0], (hz,), "Nelder-Mead", bounds=bounds, options=options)
            simplex, _ = result.final_simplex
            thickness = self._thickness(result.x)
            self._watch_weakest_corners(thickness, hz)

            if result.success or number % 3 == 0:
                dip_hz, dip_db = self._weakest(thickness)
                if dip_db > self.best_db:
                    self.best = thickness
                    self.best_db = dip_db
                if dip_db < 0.99 * -result.fun - 0.01:
                    # The search missed a dip: watch that frequency too, and climb again.
                    hz = np.append(hz, dip_hz)
                    simplex = _simplex(result.x, 0.03)
                elif result.success:
                    return
            yield number / _SLICES

    def _thickness(self, x: Array) -> Array:
        return np.clip(self.thinnest * (self.thickest / self.thinnest) ** x, self.thinnest, self.thickest)

    def _cost(self, x: Array, hz: Array) -> float:
        thicknesses = self._thickness(x) * self.watched
        chains = self.specimen._chain(thicknesses)
        rates = chains.decay(hz)
        least = rates.min()
        below_low, below_high = chains.branches_below(np.array(self.band), np.zeros(1))[..., 0].T
        has_a_pass_band = below_high > below_low
        if has_a_pass_band.any() and least > 0:
            # Only loss attenuates a wave there, and about as much at one corner as at another.
            chain = self.specimen._chain(thicknesses[has_a_pass_band.argmax()])
            middles = chain.branches_within(*self.band, np.array([np.pi / 2]), rounds=3)
            least = chain.decay(middles).min(initial=least) if self.specimen.loss_factor else 0.0
        return -DB_PER_NEPER * (least + 1e-4 * rates.mean())  # the mean gives a slope where the least is 0

    def _weakest(self, thickness: Array) -> tuple[float, float]:
        """The frequency and the dB per cell of the worst point, among the corners that are watched."""
        trial = replace(self.specimen, thickness=thickness.tolist())
        hz, rate = weakest_within(trial, self.band, self.watched)
        return hz, DB_PER_NEPER * rate

    def _watch_weakest_corners(self, thickness: Array, hz: Array) -> None:
        self.watched = self.corners
        if len(self.corners) > _WATCHED_CORNERS:
            least = self.specimen._chain(thickness * self.corners).decay(hz).min(axis=1)
            self.watched = self.corners[np.argsort(least)[:_WATCHED_CORNERS]]


def _simplex(x: Array, size: float) -> Array:
    """x, and a step from it along each axis, towards the middle of the box."""
    return np.vstack([x, x + size * np.diag(np.where(x < 0.5, 1, -1))])
