"""No result depends on the units. Each case is asked in plain numbers, and again in random units."""

from typing import NamedTuple

import numpy as np
import pytest

import nlkit as nl
from nlkit import measure
from tests.references import resonators

PLAIN_MODELS = {"spring": nl.Spring(), "beam": nl.Beam(), "grounded": resonators(3.0)}
KINDS = [*PLAIN_MODELS, "closed-form spring", "closed-form beam", "cell"]
KAPPA = np.array([0.0, 1e-3, 0.7, 2.0, np.pi])
OMEGA = np.array([0.0, 1e-3, 0.6, 1.3, 2.9, 9.0, 40.0])
LOSS = {1: 0.02, 3: 0.1, "ground": 0.05}


class Scaled(NamedTuple):
    """A lattice in some units. Dividing by `rate` gives plain frequencies, and by `motion` plain motions."""

    lattice: nl.Lattice
    rate: float
    mass: float
    motion: np.ndarray


def in_units(kind, mass=1.0, stiffness=1.0, length=1.0):
    """`length` is the unit of the second motion over that of the first, as a cell's length is for beams."""
    beta = stiffness * np.array([1.0, 0.2, 0.6])
    if kind == "closed-form spring":
        return Scaled(nl.Lattice(nl.Spring(mass), beta), (stiffness / mass) ** 0.5, mass, np.ones(1))
    if kind == "closed-form beam":
        return Scaled(nl.Lattice(nl.Beam(), beta), stiffness**0.5, 1.0, np.ones(2))
    plain = PLAIN_MODELS.get(kind, nl.Beam())
    arms = np.array([1.0, length])[: plain.dof]
    on_a_node = np.outer(arms, arms)
    on_a_link = np.tile(on_a_node, (2, 2))
    model = nl.Model(
        mass * on_a_node * plain.mass,
        lambda p: on_a_link * plain.element(p),
        stiffness * on_a_node * plain.ground,
    )
    if kind == "cell":
        lattice = nl.Lattice(nl.Cell(model, [1.0, 1.7]), [beta, 1.3 * beta])
        return Scaled(lattice, (stiffness / mass) ** 0.5, mass, np.tile(1 / arms, 2))
    return Scaled(nl.Lattice(model, beta), (stiffness / mass) ** 0.5, mass, 1 / arms)


def of_the_bands(lattice, rate, mass, motion):
    omega = 1.3 * rate
    yield lattice.stable
    yield lattice.frequencies(KAPPA) / rate
    yield lattice.group_velocity(KAPPA) / rate
    yield lattice.curvature(KAPPA[2:]) / rate
    yield lattice.gvd(KAPPA[2:4]) * rate**2
    yield np.abs(lattice.mode_shapes(KAPPA[2:4])) / motion[:, None] * mass**0.5
    yield lattice.shares(KAPPA)
    yield lattice.wavenumbers(omega)
    yield np.array(lattice.gaps()) / rate
    for loss in (0, LOSS):
        yield np.abs(lattice.propagation_constants(OMEGA[1:] * rate, loss))
        yield lattice.decay(OMEGA * rate, loss)
    yield np.sort(lattice.propagation_constants(omega, LOSS).imag)
    yield [(wave.kappa, wave.velocity / rate) for wave in measure.crossings(lattice, omega)]
    yield [turn.omega / rate for turn in measure.extrema(lattice)]
    yield measure.trace_bands(lattice, 9 * rate)[1].imag.min()


def of_a_packet(lattice, rate, mass, motion):
    packet = nl.Packet(1.3 * rate, 3 / rate, amplitude=1e-9)
    for loss in (0, LOSS):
        response = nl.simulate(lattice, packet, 30 / rate, 31, 60, loss)
        yield response.displacement / motion / 1e-9
    yield measure.decay_slope(response)
    waves = measure.crossings(lattice, packet.omega)
    for part in [response, *measure.split(response, waves)]:
        pulse = measure.pulse(part, response.times[-1])
        yield pulse.energy / mass / 1e-18, pulse.centre, pulse.width
    yield [measure.predicted_width(wave, packet, 30 / rate) for wave in waves]
    yield len(measure.packet_warnings(lattice, packet))


def of_a_chain(lattice, rate, mass, motion):
    stiffer = nl.Lattice(lattice.model, 3 * lattice.beta[..., ::-1])
    chain = nl.Chain.of((lattice, 4), (stiffer, 4))
    held = nl.Chain(chain.model, chain.beta, chain.mass, fixed=[0])
    of_a_node = motion[: chain.model.dof]
    for one in (chain, held):
        yield one.modes().omega / rate
        for loss in (0, LOSS):
            yield one.response(OMEGA[1:] * rate, 3, 0, loss) / of_a_node * mass * rate**2
        yield one.simulate(nl.Packet(1.3 * rate, 3 / rate), 30 / rate, 4, 3, LOSS).displacement / of_a_node
    yield held.response(0.0, 3) / of_a_node * mass * rate**2
    for omega in OMEGA[1:] * rate:
        waves = nl.Chain(chain.model, chain.beta, chain.mass, fixed=[5]).scatter(omega)
        yield from (waves.transmitted, waves.reflected, waves.onward)


def of_a_design(lattice, rate, mass, motion):
    stiffness = lattice.beta.flat[0]
    kappa = np.linspace(0.3, 3.0, 12)
    omega = lattice.frequencies(kappa)[:, 0]
    targets = [nl.Target(kappa[index], omega[index]) for index in (2, 6, 10)]
    yield nl.solve(lattice.model, targets, 3).status == "solved"
    corridor = nl.Bound((1.0, 2.0), 0.5 * omega[3], 2 * omega.max())
    yield nl.solve(lattice.model, [corridor], 2).status == "solved"
    if not isinstance(lattice.model, nl.Cell):
        yield nl.fit_curve(lattice.model, kappa, omega, 3).lattice.beta / stiffness


@pytest.mark.parametrize("answers", [of_the_bands, of_a_packet, of_a_chain, of_a_design])
@pytest.mark.parametrize("kind", KINDS)
def test_the_answers_are_the_same_in_any_units(kind, answers):
    plain = list(answers(*in_units(kind)))
    extremes = [(1e-20, 1e20, 1e-20), (1e20, 1e-20, 1e20)]
    for units in [*extremes, *10 ** np.random.default_rng(0).uniform(-20, 20, (3, 3))]:
        scaled = answers(*in_units(kind, *units))
        for number, (found, expected) in enumerate(zip(scaled, plain, strict=True)):
            size = np.nanmax(np.abs(expected), initial=1.0)
            np.testing.assert_allclose(found, expected, 0, 1e-5 * size, err_msg=f"{number} in {units}")
