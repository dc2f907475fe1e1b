"""What nbval misses: the state of the committed files, and every control driven to both ends."""

import builtins
import codecs
import dis
import inspect
import json
import os
import re
from pathlib import Path

import ipywidgets as widgets
import numpy as np
import pytest

import nlkit as nl
from nlkit import ui
from tests.fitting.test_fit import one_branch
from tests.inside import Front, frame_of
from tests.ui.marks import marks

ROOT = Path(__file__).parents[1]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def cells(path, kind):
    return [
        cell for cell in json.loads(path.read_text(encoding="utf-8"))["cells"] if cell["cell_type"] == kind
    ]


@each_notebook
def test_committed_notebooks_are_run_and_show_pictures(path):
    code, text = cells(path, "code"), path.read_text(encoding="utf-8")
    assert [cell["execution_count"] for cell in code] == list(range(1, len(code) + 1))
    assert not [
        o
        for cell in code
        for o in cell["outputs"]
        if o["output_type"] == "error" or o.get("name") == "stderr"
    ]
    assert "image/png" in text and "vnd.jupyter.widget" not in text and len(text) < 1e6


@pytest.mark.parametrize(
    "path", [*NOTEBOOKS, ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda path: path.name
)
def test_links_lead_somewhere(path):
    text = (
        path.read_text(encoding="utf-8")
        if path.suffix == ".md"
        else "".join("".join(c["source"]) for c in cells(path, "markdown"))
    )
    assert [
        link for link in re.findall(r"\]\((?!https?:)([^)#]+)", text) if not (path.parent / link).exists()
    ] == []


def test_the_index_lists_every_notebook():
    assert all(path.name in NOTEBOOKS[0].read_text(encoding="utf-8") for path in NOTEBOOKS[1:])


def ends(control):
    if isinstance(control, widgets.FloatSlider | widgets.IntSlider):
        return [control.min, control.max]
    if isinstance(control, widgets.Checkbox):
        return [False, True]
    return [0, len(control.options) - 1] if isinstance(control, widgets.Dropdown) else []


def outcome(live):
    live.finish()
    front = Front(live)
    assert not [line for line in front.lines if line.kind in ("error", "pending")]
    assert not [panel for panel in front.panels.values() if "nothing is drawn" in panel.note]
    drawn = [mark for panel in front.panels.values() for mark in panel.marks]
    return b"".join(mark.x.tobytes() + mark.y.tobytes() for mark in drawn), *front.stock, live.status


def loaded_globals(code):
    yield from (step.argval for step in dis.get_instructions(code) if step.opname == "LOAD_GLOBAL")
    for inner in filter(inspect.iscode, code.co_consts):
        yield from loaded_globals(inner)


def global_data(code, names):
    """The globals that this code reads, or any function of the notebook that it calls, but for functions."""
    for name in set(loaded_globals(code)) & names.keys():
        if inspect.isfunction(names[name]) and names[name].__globals__ is names:
            yield from global_data(names[name].__code__, names)
        elif not (callable(names[name]) or inspect.ismodule(names[name])):
            yield name


@pytest.fixture
def figures_of(monkeypatch):
    """Runs a notebook's code, and gives its live figures by the names of their functions."""
    figures, create = {}, ui.Live

    def noted(draw, *arguments, **options):
        # A callback that read data from globals would break when a later cell reuses the name.
        assert not set(global_data(draw.__code__, draw.__globals__))
        figures[draw.__name__] = create(draw, *arguments, **options)

    def run(number):
        (path,) = (path for path in NOTEBOOKS if path.name.startswith(number))
        monkeypatch.chdir(path.parent)
        exec("\n".join("".join(cell["source"]) for cell in cells(path, "code")), {})
        return figures

    monkeypatch.setattr(ui, "Live", noted)
    monkeypatch.setattr("matplotlib.pyplot.show", lambda: None)
    yield run
    for live in figures.values():
        live.close()


def after(live, **values):
    Front(live).press("Reset")
    for name, value in values.items():
        live.controls[name].value = value
    return outcome(live)[-1]


@each_notebook
def test_every_control_works_at_both_ends(path, figures_of):
    figures = figures_of(path.name)
    assert figures
    for live in figures.values():
        for button in [one for one in Front(live).buttons.values() if one.button_style != "warning"]:
            if not (button.icon or button.button_style):  # presets, and then Reset
                button.click()
                outcome(live)
        for control in [one for one in Front(live).widgets if ends(one)]:
            trait, seen = "index" if isinstance(control, widgets.Dropdown) else "value", set()
            original = getattr(control, trait)
            for end in ends(control):
                setattr(control, trait, end)
                seen.add(outcome(live))
            setattr(control, trait, original)
            assert len(seen) == 2 or control.description.startswith("positive"), f"{control} changes nothing"


@each_notebook
def test_exercises_have_folded_solutions_and_checks_that_use_no_example(path):
    solutions = [cell for cell in cells(path, "markdown") if "<summary>Solution" in "".join(cell["source"])]
    assert 2 <= len(solutions) <= 3
    (checks,) = (cell for cell in cells(path, "code") if "def check():\n" in cell["source"])
    assert checks["metadata"]["jupyter"]["source_hidden"] and not checks["outputs"]
    names = {}
    exec("".join(checks["source"]).removesuffix("check()"), names)
    used = set(loaded_globals(names["check"].__code__)) - set(dir(builtins))
    assert used <= {"np", "nl", "paper", "measure", "plane", "replace"}


@each_notebook
def test_any_cell_can_be_run_again_with_the_same_result(path, monkeypatch, capsys):
    monkeypatch.chdir(path.parent)
    monkeypatch.setattr("matplotlib.pyplot.show", lambda: None)
    made = []
    # What a figure would be made from stands for the figure, which other tests run.
    monkeypatch.setattr(ui, "Live", lambda draw, controls, *_, **__: made.append(describe(controls)))
    monkeypatch.setattr(ui, "table", lambda header, rows, **_: made.append(repr(rows)))
    names = {}

    def run(cell):
        made.clear()
        exec("".join(cell["source"]), names)
        drawn = frame_of(names["figure"]).rows if cell["source"][-1] == "figure" else []
        curves = [mark.y.tobytes() for row in drawn for panel in row.panels for mark in panel.marks]
        return capsys.readouterr().out, list(made), curves

    code = [cell for cell in cells(path, "code") if "def check():\n" not in cell["source"]]
    first = [run(cell) for cell in code]
    for cell, expected in reversed(list(zip(code, first, strict=True))):
        assert run(cell) == expected, cell["source"][0]


def describe(controls):
    return [repr(one.value) for one in controls.values() if isinstance(one, ui.Targets | widgets.FloatSlider)]


def test_the_bench_gives_papers_only_for_what_can_be_built(figures_of):
    live = figures_of("08")["bench"]
    assert "nodes are" in outcome(live)[-1]
    assert Front(live).download("parts.csv").startswith(b"part,material,x0_mm")
    assert "There are no papers" in after(live, material="steel", width=20, low=300, high=500)
    assert "can be built with nodes of" in after(live, material="steel", spacing=70, mass=40)
    assert Front(live).buttons["parts.csv"].disabled

    # The curve shows every peak that a much finer grid finds.
    after(live, h1=1.33, h2=1.4, h3=1.14)
    strips = nl.Specimen(70e9, 2700, 0.015, 0.04, 0.1, 9.6e-6, [1.33e-3, 1.4e-3, 1.14e-3], 0.002)
    (curve,) = (mark for mark in live["transmission"].marks if mark.kind == "line")
    for low in range(100, 700, 100):
        drawn = curve.y[(curve.x >= low) & (curve.x <= low + 100)]
        assert drawn.max() > strips.transmission_db(np.linspace(low + 1, low + 99, 4000)).max() - 1


def test_a_packet_at_the_roton_is_shared_out_truly(figures_of):
    status = after(figures_of("09")["join"], omega=2.70)
    assert "28% of the packet" in status and "reflected" in status and "beside the carrier" in status


def test_no_fit_is_made_in_a_unit_that_was_not_chosen(figures_of):
    live = figures_of("11")["measured"]
    front = Front(live)
    kappa = np.linspace(5, 60, 12)
    hz = np.sqrt(4e4) * 2 * np.sin(kappa * 0.05 / 2) / (2 * np.pi)

    def typed(**boxes):
        labels = {
            "kappa": "unit of κ",
            "omega": "unit of ω",
            "spacing": "spacing (m)",
            "mass": "node mass (kg)",
            "columns": "columns",
        }
        for name, text in boxes.items():
            front.control(labels[name]).value = text
        return outcome(live)[-1]

    front.control("links").label = "springs"
    front.upload("digitised.csv", "".join(f"{k}, {f}\n" for k, f in zip(kappa, hz, strict=True)).encode())
    assert (
        "give the “unit of κ”" in typed()
        and "give the “unit of ω”" in live.status
        and "Order" not in live.status
    )
    assert "give the “spacing (m)”" in typed(kappa="rad/m", omega="Hz")
    assert "spacing of 50 may not be in metres" in typed(spacing="50") and "loadtxt" not in live.status
    assert "β = 40000 ±" in typed(spacing="0,05")
    assert "columns may be swapped" in typed(columns="1 0", spacing="0.052")
    assert "β = 40000 ±" in typed(columns="0 1", spacing="0.05") and front.control("unit of ω").value == "Hz"
    assert "k = 20000 ±" in typed(mass="0.5")
    assert (
        front.download("points.csv")
        .decode("utf-8-sig")
        .startswith("kappa (rad/m),measured (Hz),fitted (Hz)\n5,")
    )
    assert front.download("stiffnesses.csv").startswith(codecs.BOM_UTF8)
    front.control("node mass (kg)").value = "0.7"  # a download may follow at once
    assert "k = 28000 ±" in live.status and not front.buttons["stiffnesses.csv"].disabled
    for text in ("2*pi", "-1", "1,000"):
        assert f"“node mass (kg)” holds “{text}”" in typed(mass=text) and "Order" not in live.status

    # The next file is in kHz and per cell. It owes nothing to the last, and a spacing does not rescale it.
    rows = "".join(f"{k * 0.05},{f / 1e3}\n" for k, f in zip(kappa, hz, strict=True))
    front.upload("next.csv", f"kappa,f (kHz)\n{rows}".encode())
    assert "β = 40000 ±" in typed() and front.panels["bands"].y.label == "frequency (kHz)"
    assert "β = 40000 ±" in typed(spacing="0.3")
    front.upload("book.xlsx", b"PK\3\4\0\0junk")
    assert typed() == "this is not a text file; save it as CSV"
    front.press("Reset")
    assert "supports order 3" in typed() and front.control("spacing (m)").value == "0.04"


def test_the_chosen_order_and_its_error_bars_hold_for_one_branch_and_a_free_mu(figures_of):
    live = figures_of("11")["measured"]

    def fitted(kappa, omega):
        rows = "".join(f"{k:.7g},{w:.7g}\n" for k, w in zip(kappa, omega, strict=True))
        Front(live).upload("one.csv", f"kappa,omega\n{rows}".encode())
        found = re.findall(r"[βμ] = (\S+) ± (\S+)", outcome(live)[-1])
        return np.array(found, float).T

    kappa = np.linspace(0.15, np.pi, 40)
    values, _ = fitted(kappa, nl.Lattice(nl.Beam(0.2), [0.45]).frequencies(kappa)[:, 0])
    assert values == pytest.approx([0.45, 0.2], rel=1e-3)
    far_off = 0
    for seed in range(int(os.environ.get("NLKIT_CURVES", 10))):  # the manual's figure is for 200
        truth, kappa, omega = one_branch(seed)
        values, errors = fitted(kappa, omega)
        wanted = [*np.pad(truth.beta, (0, 6))[: len(values) - 1], truth.model.mu]
        far_off += (np.abs(values - wanted) > 4 * errors + 5e-4 * values).any()
    print(f"{far_off} of {seed + 1} are over four standard errors off")
    assert far_off <= (seed + 1) // 100


def test_the_rule_for_end_states_is_claimed_only_where_it_holds(figures_of):
    live = figures_of("12")["ends"]
    assert "as the rule says" in after(live) and "as the rule says" in after(live, a=3.0, b3=0.5)
    assert "Free ends break" in after(live, held=0) and "rule says" not in live.status


def test_a_twin_beam_is_named(figures_of):
    angles = re.findall(r"(\d+)°", after(figures_of("13")["shapes"], angle=35))
    assert np.allclose([int(angle) for angle in angles], [35, 77], atol=4)


def test_each_of_the_rotons_waves_can_be_made_to_survive(figures_of):
    figures = figures_of("14")
    for name, preset, kappa in [
        ("survivor", "Keep the long wave", "0.7"),
        ("survivor", "Keep the short wave", "2.3"),
        ("prescribe", "Keep the backward wave", "-1.6"),
        ("prescribe", "Keep the long wave", "0.8"),
    ]:
        Front(figures[name]).press(preset)
        assert re.search(rf"(9\d|100)% of the energy is nearest to κ = {kappa}", outcome(figures[name])[-1])
    assert "Impossible" in after(figures["prescribe"], order=3)


def test_two_packets_share_the_energy_evenly(figures_of):
    assert after(figures_of("02")["split_packet"], second=2.15).count("50% of the energy") == 2


def test_a_carrier_in_a_gap_says_so_and_wide_packets_stay_on_the_plot(figures_of):
    live = figures_of("03")["spreading"]
    assert "lies in a gap" in after(live, gvd=2.5, c=-2.5)
    after(live, c=-1.0, gvd=0.0, tau=3)
    assert marks(live["width"], "measured")[0].y.max() < Front(live).panels["width"].y.high


def test_a_slower_wave_is_named_only_for_a_design_that_has_both(figures_of):
    live = figures_of("04")["shape_gap"]
    assert "hides the prescribed" in after(live, rate=1.2, omega=9.0)
    assert "leaks through" in after(live, rate=0.7, tau=5)
    assert "leaks" not in after(live, rate=1.2, omega=9.0)
    status = after(live, rate=0.05)
    assert "Impossible" in status and "hides" not in status


def test_the_error_between_points_does_not_depend_on_history(figures_of):
    live = figures_of("06")["follow"]
    direct = after(live, order=14)
    for order in range(7, 15):
        live.controls["order"].value = order
    assert outcome(live)[-1] == direct and np.isfinite(marks(live["bands"], "fitted")[0].y).all()
