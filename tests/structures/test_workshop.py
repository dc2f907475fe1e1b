import csv
import io
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

import nlkit as nl
from nlkit import ui
from nlkit.structures.workshop import NODE_DENSITIES, plan_for

SPECIMEN = nl.Specimen(70e9, 2700, 0.015, 0.04, 0.1, 9.6e-6, [1.258e-3, 2.108e-3, 2.387e-3], 0.002)


def parts(material="aluminium", specimen=SPECIMEN):
    papers = ui.workshop(specimen, 13, material, (200, 400), 0.02)
    return papers, {row["part"]: row for row in csv.DictReader(io.StringIO(papers.cut_list))}


@pytest.mark.parametrize(("mass", "spacing"), [(0.1, 0.04), (0.4, 0.04), (0.15, 0.06)])
def test_the_listed_parts_make_a_node_of_the_right_mass_and_inertia(mass, spacing):
    specimen = replace(SPECIMEN, mass=mass, spacing=spacing, inertia=0.06 * mass * spacing**2)
    rows = parts(specimen=specimen)[1]
    sizes = {
        name: [float(row[f"{x}_mm"] or 0) / 1e3 for x in ("length", "width", "thickness")]
        for name, row in rows.items()
    }
    density, (length, across, bar) = NODE_DENSITIES[rows["bar"]["material"]], sizes["bar"]
    slot = 2 * sizes["jaw for order 1"][2] + sizes["strip of order 1"][2]
    blocks = [(2 * density * length, across, bar, 0, (slot + bar) / 2)]  # weight, sides, and centre
    for p in (1, 2, 3):
        (grip, width, jaw), (cut, _, h) = sizes[f"jaw for order {p}"], sizes[f"strip of order {p}"]
        blocks += [
            (4 * density * width, grip, jaw, grip / 2, (h + jaw) / 2),
            (2 * 2700 * width, grip, h, grip / 2, 0),
        ]
        assert cut == pytest.approx(p * spacing + 2 * grip)
    assert sum(w * a * b for w, a, b, _, _ in blocks) == pytest.approx(mass, rel=5e-3)
    inertia = sum(w * a * b * ((a * a + b * b) / 12 + x * x + y * y) for w, a, b, x, y in blocks)
    assert inertia == pytest.approx(specimen.inertia, rel=5e-3)


def test_no_two_strips_meet():
    plan = plan_for(SPECIMEN)
    for (p, n), (q, m) in combinations([(p, n) for p in (1, 2, 3) for n in range(12)], 2):
        assert plan.lane(p, n) != plan.lane(q, m) or abs(n - m) * 0.04 > p * 0.04 + 2 * plan.grip


def test_both_papers_stand_alone_and_agree():
    papers, rows = parts("=6061 <b>")
    drawing = papers.drawing.svg()
    for text in (papers.cut_list, drawing):
        assert all(
            words in text for words in ("13 nodes", "200 to 400 Hz", "70 GPa", "2.11", "0.042", "lane")
        )
    assert rows["strip of order 1"]["material"] == "'=6061 <b>" and "&lt;b&gt;" in drawing
    assert papers.pdf.startswith(b"%PDF")


def test_a_node_that_cannot_be_made_is_refused():
    with pytest.raises(ValueError, match="no node of two bars"):
        parts(specimen=replace(SPECIMEN, mass=0.002, inertia=2e-7))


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
