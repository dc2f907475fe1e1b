"""Choose the thicknesses that attenuate a band best, at its worst point."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from .. import _checks as check
from .._checks import Array
from .specimen import Specimen, corners, warn_of_units

MAX_ORDER, MAX_ORDER_WITH_TOLERANCE = 12, 6
_SURVEY_POINTS, _CLIMBS, _SLICES = 128, 4, 10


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
    The search is global but not exhaustive. A KeyboardInterrupt
    stops it, with a warning, and returns the best specimen so far.

    >>> strips = nl.Specimen(70e9, 2700, 0.015, 0.04, 0.1, 9.6e-6, [1.5e-3])
    >>> best = nl.optimize_specimen(strips, band_hz=(600, 700), thickness_bounds=(1e-3, 2e-3))
    >>> bool(best.decay_db(650) > strips.decay_db(650))
    True
    """
    if progress is not None and not callable(progress):
        raise TypeError(f"progress = {progress!r} cannot be called; give a function of the fraction done")
    best = specimen
    try:
        for fraction, best in improvements(specimen, band_hz, thickness_bounds, tolerance, seed):  # noqa: B007
            if progress is not None:
                progress(fraction)
    except KeyboardInterrupt:
        warnings.warn("optimize_specimen was interrupted; this is the best specimen so far", stacklevel=2)
    return best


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
    from scipy.stats import qmc  # here, since it would double the time of `import nlkit`

    band, bounds, factors = _checked(specimen, band_hz, thickness_bounds, tolerance)
    order, seed = len(specimen.thickness), check.integer("seed", seed, 0, 2**63 - 1)
    fine, coarse = np.linspace(*band, 401), np.linspace(*band, 13)

    def thickness_at(x: Array) -> Array:
        """The unknowns run from 0 to 1 over the logarithm of the thickness."""
        return np.clip(bounds[0] * (bounds[1] / bounds[0]) ** x, *bounds)

    def weakest_corners(thickness: Array, hz: Array) -> Array:
        """A climb watches only the eight corners that are worst where it stands."""
        if len(factors) <= 8:
            return factors
        return factors[np.argsort(specimen._decay_db(thickness * factors, hz).min(axis=1))[:8]]

    def attenuation(thickness: Array, hz: Array) -> Array:
        return specimen._decay_db(thickness * watched, hz).min(axis=0)

    def cost(x: Array, hz: Array) -> float:
        decay = attenuation(thickness_at(x), hz)
        return -decay.min() - 1e-4 * decay.mean()  # the mean gives a slope where a pass band is flat at 0

    best = np.clip(specimen.thickness, *bounds)
    watched = weakest_corners(best, coarse)
    record = attenuation(best, fine).min()
    yield 0.0, replace(specimen, thickness=best.tolist())

    own = np.log(best / bounds[0]) / (np.log(bounds[1] / bounds[0]) or 1)
    survey, costs = np.vstack([own, qmc.Sobol(order, rng=seed).random(_SURVEY_POINTS)]), []
    for number, x in enumerate(survey):
        costs.append(cost(x, coarse))
        if number % 16 == 15:
            yield 0.15 * number / len(survey), replace(specimen, thickness=best.tolist())

    for climb, x in enumerate(survey[np.argsort(costs)[:_CLIMBS]]):
        hz, simplex, watched = coarse, _simplex(x, 0.1), weakest_corners(thickness_at(x), coarse)
        for piece in range(_SLICES):
            options = {"initial_simplex": simplex, "maxfev": 5 * order**2 + 5, "xatol": 1e-3, "fatol": 2e-3}
            result = minimize(
                cost, simplex[0], (hz,), "Nelder-Mead", bounds=[(0, 1)] * order, options=options
            )
            simplex, watched = result.final_simplex[0], weakest_corners(thickness_at(result.x), hz)
            if result.success or piece % 3 == 0:
                decay = attenuation(thickness_at(result.x), fine)
                if decay.min() > record:
                    best, record = thickness_at(result.x), decay.min()
                if decay.min() < 0.99 * attenuation(thickness_at(result.x), hz).min():
                    # The coarse grid missed a dip: watch that frequency too, and climb again.
                    hz, simplex = np.append(hz, fine[decay.argmin()]), _simplex(result.x, 0.03)
                elif result.success:
                    break
            yield (
                0.15 + 0.85 * (climb + piece / _SLICES) / _CLIMBS,
                replace(specimen, thickness=best.tolist()),
            )
    yield 1.0, replace(specimen, thickness=best.tolist())


def _simplex(x: Array, size: float) -> Array:
    return np.vstack([x, x + size * np.diag(np.where(x < 0.5, 1, -1))])


def _checked(
    specimen: Specimen, band_hz: object, thickness_bounds: object, tolerance: float
) -> tuple[tuple[float, float], tuple[float, float], Array]:
    check.instance("specimen", specimen, Specimen)
    band, bounds = check.span("band_hz", band_hz), check.span("thickness_bounds", thickness_bounds)
    check.positive_number("band_hz[0]", band[0])
    check.positive_number("thickness_bounds[0]", bounds[0])
    warn_of_units("thickness", bounds[1], stacklevel=4)
    check.number("tolerance", tolerance)
    order, limit = len(specimen.thickness), MAX_ORDER_WITH_TOLERANCE if tolerance else MAX_ORDER
    if order > limit:
        raise ValueError(
            f"specimen has order {order}, past the limit of {limit} at this tolerance; use fewer strips"
        )
    return band, bounds, corners(order, tolerance)
