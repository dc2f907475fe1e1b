"""The reader takes units from the file or from the caller, and never from a guess."""

import io
import re
from pathlib import Path

import numpy as np
import pytest

import nlkit as nl
from nlkit import ui

FOLDER = Path(__file__).parents[1] / "cases" / "misleading"
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def read(content, *arguments, **options):
    return nl.read_curve(io.BytesIO(content), *arguments, **options)


ROWS = b"\n0.5,1\n3,2\n"
TURN = 2 * np.pi


@pytest.mark.parametrize(
    ("header", "options", "kappa_scale", "omega_scale"),
    [
        ("kappa,f (Hz)", {"spacing": 0.5}, 1, TURN),
        ("k,f (Hz)", {"spacing": 0.5}, 0.5, TURN),
        ("k,omega", {}, 1, 1),
        ("q (rad/m),f (Hz)", {"spacing": 0.5}, 0.5, TURN),
        ("kappa,Measured frequency (Hz)", {}, 1, TURN),
        ("Wellenzahl,Frequenz\n1/mm,kHz", {"spacing": 1e-3}, 1, 1e3 * TURN),
        ("q (1/Å),E (meV)", {"spacing": 1e-10}, 1, 1.602176634e-22 / 1.054571817e-34),
        ("kappa,shift (cm^-1)", {}, 1, TURN * 29_979_245_800),
        ("k (cycles/m),omega (1/s)", {"spacing": 0.1}, 0.1 * TURN, 1),
        ("# q (1/m), f (THz)", {"spacing": 0.5}, 0.5, 1e12 * TURN),
        ("x,y", {"columns": [(0, 1)], "spacing": 0.5, "omega_scale": 3}, 0.5, 3),
        ("k (1/m),f (Hz)", {"kappa_scale": 0.1, "omega_scale": 3}, 0.1, 3),
        ("", {"spacing": 0.5, "omega_scale": 1}, 0.5, 1),
    ],
)
def test_units_that_are_stated(header, options, kappa_scale, omega_scale):
    curve = read(header.encode() + ROWS, **options)
    assert curve.kappa / kappa_scale == pytest.approx([0.5, 3])
    assert curve.omega / omega_scale == pytest.approx([1, 2])


@pytest.mark.parametrize(
    ("header", "options", "asked_for"),
    [
        ("k,f (Hz)", {"spacing": 0.3}, ["kappa_scale"]),
        ("k (rad/m),omega", {"spacing": 0.5}, ["omega_scale"]),
        ("k (rad/m),omega", {}, ["spacing", "omega_scale"]),
        ("k,omega", {"spacing": 0.5}, ["omega_scale"]),
        ("# f in Hz\nkappa,omega", {}, ["omega_scale"]),
        ("Energies in meV\nkappa,omega", {}, ["omega_scale"]),
        ("Frequenz,Wellenzahl", {}, ["columns", "kappa_scale", "omega_scale"]),
        ("Frequenz,Wellenzahl", {"kappa_scale": 1, "omega_scale": 1}, ["columns"]),
        ("kappa,linewidth (Hz)", {}, ["columns", "omega_scale"]),
        ("phase (deg),f (Hz)", {}, ["columns"]),
        ("k/2pi (1/m),f (Hz)", {"spacing": 0.1}, ["kappa_scale"]),
        ("q (r.l.u.),f (Hz)", {"columns": [(0, 1)], "spacing": 0.5}, ["kappa_scale"]),
        ("", {"spacing": 0.5}, ["omega_scale"]),
    ],
)
def test_a_refusal_names_all_that_is_missing_and_no_more(header, options, asked_for):
    with pytest.raises(ValueError) as caught:
        read(header.encode() + ROWS, **options)
    assert re.findall(r"give (\w+)=", str(caught.value)) == asked_for


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"k,f (Hz)\n0,0\n0.5,1\n1,2", "fraction of the zone"),
        (b"kappa,fmean (kHz),omega\n1,1,6.283\n3,2,12.57", "names one other than rad/s"),
        (b"kappa,lower (Hz),upper (Hz)\n1,1,5\n3,2,6", "could be ω; give columns="),
        (b"kappa,f1 (Hz),f2 (Hzz)\n1,1,5\n3,2,6", "unclear"),
        (b"k (rad/m),f (Hz)\n10,100\n60,200", "spacing of 50 may not be in metres"),
        (b"kappa,omega\n100,1\n200,3", "columns may be swapped"),
    ],
)
def test_a_refusal_names_the_true_cause(content, cause):
    with pytest.raises(ValueError, match=cause):
        read(content, spacing=50 if b"rad/m" in content else None)


def test_a_zone_from_minus_pi_to_pi_is_folded():
    curve = read(b"kappa,omega\n-3,2\n-1,1\n0,0\n2,1.7")
    assert (list(curve.kappa), list(curve.omega)) == ([0, 1, 2, 3], [0, 1, 1.7, 2])


def test_the_control_reads_as_the_function_does(tmp_path):
    path = tmp_path / "two.csv"
    path.write_text("k (rad/m),f (Hz),k (rad/cm),f (kHz)\n10,100,0.1,0.9\n60,300,0.6,0.7\n")
    for curve in (nl.read_curve(path, spacing=0.05), ui.Measurements(path, spacing=0.05).value.curve):
        assert curve.kappa == pytest.approx([0.5, 0.5, 3, 3])
        assert curve.omega / TURN == pytest.approx([100, 900, 300, 700])


def test_spaces_in_one_row_do_not_shift_its_columns():
    curve = nl.read_curve(FOLDER / "mixed_tabs-a.dat", [(0, 2)], kappa_scale=1, omega_scale=1)
    assert curve.omega == pytest.approx(np.loadtxt(FOLDER / "mixed_tabs-a.dat")[:, 2])


@pytest.mark.parametrize(
    ("name", "columns", "way_out"),
    [
        ("path_past_zone-a.gp", [(0, 1), (0, 2)], "numpy.loadtxt"),
        ("path_blocks-a.dat", [(0, 1)], "numpy.loadtxt"),
        ("unit_in_comment-a.dat", [(0, 1)], "numpy.loadtxt"),
        ("alternating_rows-a.freq", [(1, 2)], "rows are all alike"),
    ],
)
def test_advice_that_has_been_followed_gives_way_to_choosing_rows(name, columns, way_out):
    with pytest.raises(ValueError, match=way_out) as caught:
        nl.read_curve(FOLDER / name, columns, kappa_scale=np.pi, omega_scale=1)
    assert "columns=" not in str(caught.value) and "_scale=" not in str(caught.value)


@pytest.mark.parametrize("remarks", [(b'"first run\nsecond line"', b"good"), (b'"', b'"'), (b'"open', b"x")])
def test_a_remark_may_hold_a_line_break_and_a_stray_quote_swallows_no_row(remarks):
    assert read(b"kappa,omega,remark\n1,2,%s\n3,4,%s\n" % remarks).omega.tolist() == [2, 4]


@pytest.mark.parametrize(
    "header",
    [
        "k (rad/m),f1 (Hz),f2 (Hz)\nrad/m,Hz,[Hz]",
        "Wavenumber (rad/m),Acoustic (Hz),Optical (Hz)",
        "k (rad/m),Mode 1 (Hz),Mode 2 (Hz)",
        "% k (1/m)   Run=1, Eigenfrequency (Hz)   Run=2, Eigenfrequency (Hz)",
    ],
)
def test_ordinary_headers(header):
    rows = "\n10   1   9\n60   3   7" if "%" in header else "\n10,1,9\n60,3,7"
    assert read((header + rows).encode(), spacing=0.05).omega / (2 * np.pi) == pytest.approx([1, 9, 3, 7])


def test_a_row_of_units_that_contradicts_the_header_is_refused():
    with pytest.raises(ValueError, match="give omega_scale="):
        read(b"kappa,f (kHz)\n-,Hz\n1,2\n3,4")


def test_windows_1252():
    assert read("k (1/µm),f (Hz)\n1,2\n3,4".encode("cp1252"), spacing=1e-6).kappa == pytest.approx([1, 3])
