"""The live figure without a browser: these tests stand in for the front end's messages."""

import gc
import io

import ipywidgets as widgets
import matplotlib.figure
import numpy as np
import pytest

import nlkit as nl
from nlkit import ui
from nlkit.paper import BEAM, DESIGNS


def flat_branch(targets=DESIGNS["2a"].targets, editable=False, panels="bands beta"):
    def draw(view, targets, order):
        design = view.solve(BEAM, targets, order)
        ui.overview(view, design)
        ui.offer_design(view, design)

    return ui.Live(
        draw, {"targets": ui.Targets(targets, 10, editable), "order": ui.slider("P", 3, 1, 8)}, panels
    )


def omega_slider(live, row=0):
    return live.controls["targets"].children[row].children[2]


def press(live, kappa, omega, grip=None, down=False, moved=False):
    at = live._view["bands"]._ax.transData.transform((kappa, omega)).tolist()
    live._canvas.pointer = {"at": at, "grip": grip, "down": down, "moved": moved}


def rest(live):
    live._on_message(None, {"type": "rest", "scale": 1}, [])


def test_a_dragged_marker_moves_its_sliders_and_the_axes_wait():
    live = flat_branch()
    limits = live._view["bands"]._ax.get_ylim()
    press(live, 1.4, 2.6, grip=0, down=True, moved=True)
    rest(live)
    assert live.controls["targets"].value[0] == nl.Target(1.4, 2.6) and omega_slider(live).value == 2.6
    assert live._view["bands"]._ax.get_ylim() == limits
    assert live._view["beta"]._ax.get_ylim()[1] > live._view._memory.design.lattice.beta.max() > 1
    press(live, 1.4, 2.6, grip=0, moved=True)
    rest(live)
    assert live._view["bands"]._ax.get_ylim() != limits


def test_clicks_add_and_remove_targets():
    live = flat_branch(editable=True)
    press(live, 1.0, 6.5)
    assert live.controls["targets"].value[-1] == nl.Target(1.0, 6.5, "optical")
    press(live, 1.5, 2.0, grip=0)
    assert [row.children[1].value for row in live.controls["targets"].children] == [2.0, 3.0, 1.0]


def test_slow_work_waits_for_rest_and_a_move_abandons_it():
    live = flat_branch()
    omega_slider(live).value = 3.0
    assert "Impossible" in live.status and "Use order" not in live.status
    rest(live)
    ticket = live._ticket
    omega_slider(live).value = 3.01
    frame = live._canvas.frame
    live._on_message(None, {"type": "work", "ticket": ticket}, [])
    assert live._canvas.frame is frame
    live.finish()
    assert "Use order 6" in live.status


def test_the_reach_follows_the_target_that_moves():
    live = flat_branch()
    omega_slider(live, row=1).value = 2.1
    live.finish()
    ((kappa, intervals),) = live._view._memory.reach.values()
    assert kappa == 2.0 and np.allclose(
        intervals, nl.reach(BEAM, DESIGNS["2a"].targets, 1).intervals, rtol=1e-3
    )


def test_a_sliders_own_rounding_is_no_move():
    live = flat_branch()
    frame = live._canvas.frame
    live.controls["targets"].children[2].children[1].value = 3.0000000000000004
    assert live._canvas.frame is frame


def test_a_drag_stays_on_its_solution():
    live = flat_branch(DESIGNS["2a"].targets[:2])
    history = []
    for omega in np.arange(2.0, 2.2, 0.01):
        omega_slider(live).value = omega
        history.append(live._view._memory.design.lattice.beta)
    assert np.abs(np.diff(history, axis=0)).max() < 0.05


def test_an_error_shows_as_text_and_leaves_no_stale_picture():
    def draw(view, x):
        if x > 0.5:
            raise ValueError("<b>too far</b>")
        view["bands"].line([0, 1], [0, x])

    live = ui.Live(draw, {"x": ui.slider("x", 0.2, 0.0, 1.0)}, "bands")
    live.controls["x"].value = 0.9
    assert live._canvas.frame["lines"] == [("error", "<b>too far</b>")] and not live._view["bands"]._ax.lines
    live.controls["x"].value = 0.3
    assert live.status == "" and len(live._view["bands"]._ax.lines) == 1


def test_an_action_moves_the_controls_until_it_is_stopped():
    def count_up(x):
        for step in range(1, 10):
            yield step / 10, {"x": x + step}

    live = ui.Live(
        lambda view, x: view.say(str(x)), {"x": ui.slider("x", 0, 0, 20)}, "a", actions={"Go": count_up}
    )
    button = live._box.children[0].children[-1]
    button.click()
    for _ in range(3):
        live._on_message(None, {"type": "work", "ticket": live._ticket}, [])
    assert (button.description, live._canvas.frame["progress"]) == ("Stop", 0.3)
    button.click()
    live.finish()
    assert (button.description, live.status, live._canvas.frame["progress"]) == ("Go", "3", None)


def test_tables_keep_text_as_text():
    assert "<script>" not in ui.table(["<script>"], [["<script>"]]).data


def test_downloads_and_python_lines_rebuild_the_design():
    view = flat_branch()._view
    design, scope = view._memory.design, {}
    assert nl.load(io.BytesIO(view._offers["design.json"]().encode())) == design
    table = np.loadtxt(io.StringIO(view._offers["bands.csv"]()), delimiter=",", skiprows=1)
    assert np.allclose(table[:, 1:], design.lattice.frequencies(table[:, 0]))
    assert "#0072b2" in view._offers["figure.svg"]()  # the acoustic branch
    for one in (design, nl.solve(BEAM, DESIGNS["5a"].targets, order=5)):
        exec(ui.python_for(one), scope)
        assert scope["design"].targets == one.targets and np.allclose(
            scope["design"].lattice.beta, one.lattice.beta
        )


def test_cut_list():
    specimen = nl.Specimen(70e9, 2700, 0.015, 0.04, 0.1, 9.6e-6, [1.3e-3, 0, 2.2e-3])
    assert ui.cut_list(specimen, 13).splitlines()[1:] == ["1,12,40,15,1.3", "3,10,120,15,2.2"]


def census():
    gc.collect()
    objects = gc.get_objects()
    open_widgets = sum(isinstance(one, widgets.Widget) and one.comm is not None for one in objects)
    return open_widgets, *(
        sum(isinstance(one, kind) for one in objects)
        for kind in (matplotlib.figure.Figure, matplotlib.artist.Artist)
    )


def test_a_thousand_moves_leak_nothing():
    live = flat_branch()
    for omega in [*np.linspace(1.0, 3.0, 20), 2.0 + 1e-3]:  # lets the stiffness axis grow first
        omega_slider(live).value = omega
    before = census()
    for omega in [*np.linspace(1.0, 3.0, 999), 2.0 + 1e-3]:
        omega_slider(live).value = omega
    assert census() == before and len(live._view._jobs) == 1


def test_running_a_cell_twenty_times_leaks_nothing():
    history = [flat_branch(panels="bands modulus")]  # as IPython's Out keeps them
    before = census()
    history += [flat_branch(panels="bands modulus") for _ in range(20)]
    assert census() == before


def test_controls_from_an_earlier_cell_survive_a_rerun():
    def draw(view, x):
        view.say(str(x))

    controls = {"x": ui.slider("x", 1, 0, 5)}
    _, second = (ui.Live(draw, controls, "bands") for _ in range(2))
    controls["x"].value = 4
    assert controls["x"].comm is not None and second.status == "4"


def test_a_preset_must_name_controls():
    with pytest.raises(ValueError, match="'y'"):
        ui.Live(print, {}, presets={"a": {"y": 1}})
