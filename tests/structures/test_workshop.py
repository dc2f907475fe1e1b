import csv
import io
import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import spsolve

import nlkit as nl
from nlkit import ui

SPECIMEN = nl.Specimen(70e9, 2700, 0.015, 0.04, 0.1, 9.6e-6, [1.258e-3, 2.108e-3, 2.387e-3], 0.002)
DENSITIES = {"aluminium": 2700, "steel": 7850}


def sized(mass=0.1, spacing=0.04, **others):
    return replace(SPECIMEN, mass=mass, spacing=spacing, inertia=0.06 * mass * spacing**2, **others)


def papers_for(specimen=SPECIMEN, nodes=13, material="aluminium"):
    return ui.workshop(specimen, nodes, material, (200, 400), 0.02)


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))


def boxes_of(papers):
    """Names, densities, and corners in metres as [box, axis, end]."""
    rows = rows_of(papers.parts)
    corners = [[[float(row[f"{axis}{end}_mm"]) / 1e3 for end in (0, 1)] for axis in "xyz"] for row in rows]
    densities = [DENSITIES[row["material"]] for row in rows]
    return np.array([row["part"] for row in rows]), np.array(densities), np.array(corners)


def node_mass_matrix(densities, corners, centre, grip):
    """Of all that lies within a grip of the centre and is no passing strip, on (w, slope, twist)."""
    touches = (np.abs(corners[:, 0] - centre) < grip + 1e-9).any(axis=1)
    corners = corners[touches].copy()
    x = corners[:, 0] - centre
    is_strip = np.ptp(x, axis=1) > 2.5 * grip
    # Only a strip's gripped end, beyond the centre, belongs to the node.
    x[is_strip] = np.where(x[is_strip, 1:] > 2 * grip, [-grip, 0], [0, grip])
    corners[:, 0] = x
    masses = densities[touches] * np.ptp(corners, axis=2).prod(axis=1)
    x, _, z = corners.mean(axis=2).T
    xx, yy, zz = masses @ (corners.mean(axis=2) ** 2 + np.ptp(corners, axis=2) ** 2 / 12)
    xz = masses @ (x * z)
    return np.array(
        [[masses.sum(), masses @ x, masses @ z], [masses @ x, xx + yy, xz], [masses @ z, xz, zz + yy]]
    )


def twisting_chain_db(names, densities, corners, hz):
    """Rigid nodes that deflect, slope and twist, joined by heavy beams: the last deflection over the first.

    A strip at z moves by w + z twist. It is three elements with consistent mass, and resists torsion.
    """
    bars = corners[names == "bar"]
    centres = np.unique(bars[:, 0].mean(axis=1).round(9))
    grip = np.ptp(bars[0, 0]) / 2
    strips = corners[np.char.startswith(names, "strip")]
    size = 3 * len(centres) + 4 * len(strips)
    stiffness = np.zeros((size, size))
    mass = np.zeros((size, size))
    for node, centre in enumerate(centres):
        own = slice(3 * node, 3 * node + 3)
        mass[own, own] = node_mass_matrix(densities, corners, centre, grip)

    for number, (x, y, z) in enumerate(strips):
        first, last = np.abs(centres[:, None] - x).argmin(axis=0)
        step = (centres[last] - centres[first]) / 3
        thickness, width = np.ptp(y), np.ptp(z)
        # (w, slope) at the strip's four points, from the unknowns.
        motion = np.zeros((8, size))
        for row, node in [(0, first), (6, last)]:
            motion[row : row + 2, 3 * node : 3 * node + 3] = [[1, 0, z.mean()], [0, 1, 0]]
        inner = 3 * len(centres) + 4 * number
        motion[2:6, inner : inner + 4] = np.eye(4)
        scale = np.outer([1, step, 1, step], [1, step, 1, step])
        bending = 70e9 * width * thickness**3 / 12 / step**3 * scale * nl.Beam().element(1)
        consistent = [[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]]
        inertia = 2700 * width * thickness * step / 420 * scale * consistent
        for element in range(3):
            ends = motion[2 * element : 2 * element + 4]
            stiffness += ends.T @ bending @ ends
            mass += ends.T @ inertia @ ends
        twists = np.ix_(*[[3 * first + 2, 3 * last + 2]] * 2)
        stiffness[twists] += 70e9 / 2.66 * width * thickness**3 / 3 / (3 * step) * nl.Spring().element(1)

    gains = []
    for omega in 2 * np.pi * hz:
        dynamic = sparse.csc_array(stiffness * (1 + 0.002j) - omega**2 * mass)
        gains.append(spsolve(dynamic[3:, 3:], -dynamic[3:, [0]].toarray())[3 * len(centres) - 6])
    return 20 * np.log10(np.abs(gains))


def test_a_chain_that_may_twist_works_as_drawn_only_because_its_lanes_are_mirrored():
    hz = np.linspace(200, 400, 201)
    names, densities, corners = boxes_of(papers_for())
    ours = replace(SPECIMEN, thickness=np.round(SPECIMEN.thickness, 6)).transmission_db(hz)
    assert twisting_chain_db(names, densities, corners, hz) == pytest.approx(ours, abs=1.0)

    # Slide the two halves of each lane together, with order 1 on one side and order 3 on the other.
    lanes = corners[names != "bar", 2]
    middle = np.abs(lanes.mean(axis=1, keepdims=True))
    side = np.sign(lanes.mean(axis=1, keepdims=True))
    centre = (middle / 0.0095 - 4.5) * 0.017
    corners[names != "bar", 2] = centre + 0.00375 * (side + np.array([-1, 1]))
    assert twisting_chain_db(names, densities, corners, hz).max() > 10


@pytest.mark.parametrize(("mass", "spacing"), [(0.1, 0.04), (0.4, 0.04), (0.1, 0.05), (0.2, 0.06)])
def test_every_node_of_the_parts_has_the_right_mass_and_inertia(mass, spacing):
    specimen = sized(mass, spacing)
    names, densities, corners = boxes_of(papers_for(specimen, nodes=6))
    grip = np.ptp(corners[names == "bar"][0, 0]) / 2
    for node in range(6):
        matrix = node_mass_matrix(densities, corners, node * spacing, grip)
        assert np.diag(matrix)[:2] == pytest.approx([mass, specimen.inertia], rel=5e-3)
        assert np.abs(matrix[2, :2]).max() < 1e-12 and abs(matrix[0, 1]) < 1e-12


def test_no_two_parts_overlap_and_a_strip_touches_only_its_jaws():
    names, _, corners = boxes_of(papers_for(nodes=8))
    shared = np.minimum(corners[:, None, :, 1], corners[:, :, 1]) - np.maximum(
        corners[:, None, :, 0], corners[:, :, 0]
    )
    assert ((shared > 1e-9).all(axis=2) == np.eye(len(names))).all()
    touches = (shared > -1e-3).all(axis=2) & ~np.eye(len(names), dtype=bool)
    for strip in np.flatnonzero(np.char.startswith(names, "strip")):
        assert list(names[touches[strip]]) == [names[strip].replace("strip of", "jaw for")] * 4


@pytest.mark.parametrize("nodes", [4, 13])
def test_the_cut_list_and_the_drawing_agree_with_the_parts(nodes):
    papers = papers_for(nodes=nodes)
    names, _, corners = boxes_of(papers)
    cuts = [row for row in rows_of(papers.cut_list) if row["part"] != "note"]
    assert {row["part"]: int(row["quantity"]) for row in cuts} == Counter(names)
    for row in cuts:
        sizes = sorted(float(row[f"{side}_mm"]) / 1e3 for side in ("length", "width", "thickness"))
        assert np.allclose(np.sort(np.ptp(corners[names == row["part"]], axis=2)), sizes, 0, 1e-9)
        assert float(row["tolerance_mm"]) > 0
    assert len(re.findall(r">n = \d+<", papers.drawing.svg())) == min(nodes, 6)


def test_both_papers_stand_alone_and_keep_text_as_text():
    papers = papers_for(material="=6061 <b>")
    drawing = papers.drawing.svg()
    for text in (papers.cut_list, drawing):
        for words in ("13 nodes", "200 to 400 Hz", "70 GPa", "2.108", "0.042", "centre line", "Other modes"):
            assert words in text
    for table in (papers.cut_list, papers.parts):
        assert {row["material"] for row in rows_of(table) if "strip" in row["part"]} == {"'=6061 <b>"}
    assert "&lt;b&gt;" in drawing and papers.pdf.startswith(b"%PDF")


def changes_named_in(message):
    """Each change that a refusal offers, as sizes and a band."""
    patterns = {
        "mass": r"nodes of (\d+) g",
        "spacing": r"a spacing of (\d+) mm",
        "width": r"a width of (\d+) mm",
    }
    for offer in message.partition("can be built with")[2].split(", or "):
        sizes = {name: int(size) / 1e3 for name, one in patterns.items() for size in re.findall(one, offer)}
        bands = [tuple(map(int, band)) for band in re.findall(r"from (\d+) to (\d+) Hz", offer)]
        yield sizes, bands[0] if bands else None


ACRYLIC = {"youngs_modulus": 3.2e9, "density": 1190, "thickness": [1e-3] * 3, "loss_factor": 0.05}
STEEL = {"youngs_modulus": 210e9, "density": 7850, "thickness": [1.17e-3, 2.02e-3, 2.69e-3]}


@pytest.mark.parametrize(
    ("sizes", "band", "cause"),
    [
        ({"mass": 0.02, "width": 0.03}, (200, 400), "no node of two bars"),
        ({"mass": 0.03, "spacing": 0.07, "density": 7850}, (200, 400), "no node of two bars"),
        ({"mass": 0.4, "spacing": 0.02}, (200, 400), "no node of two bars"),
        (STEEL | {"width": 0.02}, (300, 500), "real strips"),
        (STEEL | {"width": 0.016, "spacing": 0.024}, (1000, 2000), "bends above"),
        (ACRYLIC | {"mass": 0.133, "spacing": 0.026, "width": 0.014}, (29, 49), "real strips"),  # 5 dB off
    ],
)
def test_what_would_not_behave_as_the_model_is_refused_with_changes_that_work(sizes, band, cause):
    with pytest.raises(ValueError, match=f"{cause}.*can be built with") as caught:
        ui.workshop(sized(**sizes), 13, "metal", band, 0.02)
    for changed, narrower in changes_named_in(str(caught.value)):
        assert changed or narrower
        assert ui.workshop(sized(**sizes | changed), 13, "metal", narrower or band, 0.02).parts


@pytest.mark.parametrize(("tolerance", "expected"), [(0.02, "0.002"), (0, "0.001")])
def test_a_thin_strip_is_cut_as_it_was_designed(tolerance, expected):
    papers = ui.workshop(sized(thickness=[0.125e-3, 2e-3]), 13, "aluminium", (20, 40), tolerance)
    strip = rows_of(papers.cut_list)[0]
    assert (strip["thickness_mm"], strip["tolerance_mm"]) == ("0.125", expected)
    with pytest.raises(ValueError, match=r"0\.02 mm is thinner than the limit"):
        ui.workshop(sized(thickness=[0.02e-3]), 13, "aluminium", (20, 40), tolerance)


def test_sag_tends_to_that_of_a_clamped_beam():
    one = replace(SPECIMEN, thickness=[2e-3])
    load = 9.81 * (0.1 / 0.04 + 2700 * 0.015 * 2e-3)
    assert one.sag(101) == pytest.approx(load * 4**4 / (384 * 70e9 * 0.015 * 2e-3**3 / 12), rel=1e-6)
    assert replace(SPECIMEN, thickness=[0, 2e-3]).sag(13) == np.inf


def test_end_states_are_the_lumped_chains_and_peaks_of_the_transmission():
    lattice = nl.paper.DESIGNS["5b"].lattice
    lumped = nl.Specimen.from_lattice(lattice, 2 * np.pi, 70e9, 0, 0.015, 0.04, 0.1)
    omega = nl.Chain.of((lattice, 13), fixed=[0]).modes().omega
    assert lumped.end_states_hz((1, 15)) == pytest.approx(omega[(omega > 6) & (omega < 12)], rel=1e-4)
    heavy = nl.Specimen.from_lattice(lattice, 209.4, 70e9, 2700, 0.015, 0.04, 0.1)
    states = heavy.end_states_hz((200, 900))
    assert len(states) and (heavy.transmission_db(states) > heavy.transmission_db(states * 1.002) + 10).all()
