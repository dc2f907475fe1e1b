import tracemalloc

import numpy as np
import pytest

import nlkit as nl
from tests.references import resonators, stepped_response, timoshenko

FIG_5B = nl.paper.DESIGNS["5b"].lattice
CHAIN = nl.Lattice(nl.Spring(), [1])

CASES = {
    "rotation driven": (nl.paper.DESIGNS["3b"].lattice, nl.Packet(6, 2, t0=8, dof=1), 20, 50, 60),
    "band edge": (FIG_5B, nl.Packet(6, 3), 50, 40, 10),
    "inside a gap": (nl.paper.DESIGNS["5a"].lattice, nl.Packet(6.5, 8), 70, 40, 3),
    "two frames": (FIG_5B, nl.Packet(13, 2, dof=1), 25, 2, 40),
    "tiny window, long run": (CHAIN, nl.Packet(1, 3), 300, 30, 1),
    "a pulse with no carrier": (FIG_5B, nl.Packet(0.5, 0.1), 6, 30, 10),
    "already moving at t = 0": (CHAIN, nl.Packet(1, 2, t0=0, amplitude=-3), 20, 30, 20),
    "late peak": (CHAIN, nl.Packet(1, 2, t0=25), 40, 30, 20),
    "window wider than the wave": (CHAIN, nl.Packet(1, 1), 10, 10, 250),
    "Timoshenko": (nl.Lattice(timoshenko(0.1), [1, 0.5]), nl.Packet(3, 2), 25, 20, 20),
    "resonators": (nl.Lattice(resonators(1, 3), [1, 0.2]), nl.Packet(1.4, 3, dof=2), 60, 20, 20),
}


@pytest.mark.parametrize(("lattice", "packet", "duration", "frames", "half_width"), CASES.values(), ids=CASES)
def test_matches_a_time_stepper(lattice, packet, duration, frames, half_width):
    response = nl.simulate(lattice, packet, duration, frames, half_width)
    assert np.array_equal(response.times, np.linspace(0, duration, frames))
    reference = stepped_response(lattice, packet, response.times, 300)[:, 300 + response.nodes]
    assert np.abs(response.displacement - reference).max() < 1e-6 * abs(packet.amplitude)


def test_nothing_moves_long_before_the_packet():
    assert not nl.simulate(CHAIN, nl.Packet(1, 2, t0=1000), 10, 5, 5).displacement.any()


@pytest.mark.parametrize("window", [(150, 400, 800), (38, 2, 100_000), (38, 100_000, 2)])
def test_memory_stays_near_the_results(window):
    tracemalloc.start()
    response = nl.simulate(FIG_5B, nl.Packet(4, 1), *window)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3 * response.displacement.nbytes


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((nl.Lattice(nl.Spring(), [1, -1]), nl.Packet(1, 2)), "unstable"),
        ((CHAIN, nl.Packet(1, 2, dof=1)), "packet.dof = 1"),
        ((CHAIN, nl.Packet(1, 2), 1e7), "size limit"),
        ((CHAIN, nl.Packet(1, 1e-9)), "size limit"),
        ((CHAIN, nl.Packet(1, 2), 10, 100_000, 100_000), "past the limit"),
        ((CHAIN, nl.Packet(1, 2), -1), "duration = -1"),
    ],
)
def test_refusals(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        nl.simulate(*arguments)
