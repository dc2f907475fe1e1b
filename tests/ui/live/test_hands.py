"""What a reader's keys and pointer do in real JupyterLab, and what a busy page or another front end shows."""

import subprocess
import sys

import nbformat
import pytest
from playwright.sync_api import expect

from tests.browser import (
    LiveFigure,
    command,
    jupyter_lab,
    lab_page,
    need_chromium,
    open_notebook,
    run_notebook,
    write_notebook,
)

expect.set_options(timeout=30_000)

FIGURE = """
import nlkit as nl
from nlkit import ui

def draw(view, targets, a, b, option):
    ui.overview(view, nl.Lattice(nl.Spring(), [4.0, abs(b)]), top=10)
    view.say(f"{len(targets)} targets, a = {a:g}, b = {b:g}, option {option}", repr(targets))

controls = {
    "targets": ui.Targets([nl.Target(1.0, 2.0), nl.Target(2.0, 2.0)], 10, editable=True),
    "a": ui.slider("a", 1.0, -2.0, 2.0),
    "b": ui.slider("b", 1.0, -2.0, 2.0),
    "option": ui.choice("option", ["one", "two", "and three"]),
}
ui.Live(draw, controls, "bands beta")"""
CELLS = [FIGURE, "1 + 1"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("lab")


@pytest.fixture(scope="module")
def page(folder):
    need_chromium()
    with jupyter_lab(folder) as address, lab_page(address) as page:
        write_notebook(folder / "notebooks" / "hands.ipynb", *CELLS)
        run_notebook(page, "hands.ipynb")
        yield page


@pytest.fixture
def figure(page):
    figure = LiveFigure(page.locator(".nlkit-figure")).show()
    figure.press("Reset")
    figure.show().rest()
    return figure


def of_each_cell(page, expression):
    return page.evaluate(f"jupyterapp.shell.currentWidget.content.widgets.map((cell) => {expression})")


def type_beside(figure, label, keys):
    figure.slider(label).locator(".widget-readout").click()
    figure.page.keyboard.type(keys)


def test_keys_in_a_figure_leave_the_notebook_alone(figure, page):
    type_beside(figure, "a", "-1\n")
    type_beside(figure, "b", "0\n")
    figure.box.locator("select").last.focus()
    page.keyboard.press("ArrowDown")
    expect(figure.status).to_contain_text("a = -1, b = 0, option two")
    page.keyboard.type("add")
    expect(figure.status).to_contain_text("option and three")
    assert of_each_cell(page, "cell.model.sharedModel.getSource()") == CELLS


def test_saving_and_running_work_from_a_figure(figure, page, folder):
    type_beside(figure, "a", "0.5\n")
    page.keyboard.press("Control+s")
    page.wait_for_function("!jupyterapp.shell.currentWidget.context.model.dirty")
    assert nbformat.read(folder / "notebooks" / "hands.ipynb", 4).cells[0].outputs

    last = max(of_each_cell(page, "cell.model.executionCount"))
    type_beside(figure, "b", "0.5")
    page.keyboard.press("Shift+Enter")
    first_cell = "jupyterapp.shell.currentWidget.content.widgets[0]"
    page.wait_for_function(f"{first_cell}.model.executionCount > {last}")
    expect(figure.status).to_contain_text("a = 1, b = 1")
    assert of_each_cell(page, "cell.model.sharedModel.getSource()") == CELLS


@pytest.mark.parametrize(
    ("typed", "said"),
    [("1,5", "a = 1.5,"), ("2*pi", "cannot be read as one number"), ("7", "so it is 2.00 and not 7")],
)
def test_a_typed_number_is_taken_whole_or_the_reader_is_told(typed, said, figure):
    type_beside(figure, "a", typed + "\n")
    expect(figure.status).to_contain_text(said)


def test_two_numbers_in_a_row_in_one_box(figure):
    for typed in ("1.25", "0.5"):
        type_beside(figure, "a", typed + "\n")
        expect(figure.status).to_contain_text(f"a = {typed},")
        figure.rest()


def test_a_complaint_outlasts_the_next_box_and_escape_cancels(figure, page):
    type_beside(figure, "a", "7")
    type_beside(figure, "b", "-1.5\n")
    type_beside(figure, "ω₁", "9")
    page.keyboard.press("Escape")
    figure.status.click()
    figure.rest()
    expect(figure.status).to_contain_text("a = 2, b = -1.5")
    expect(figure.status).to_contain_text("so it is 2.00 and not 7")
    assert figure.value("ω₁") == 2


def test_keys_go_to_a_slider_whose_track_was_clicked(figure, page):
    page.mouse.click(*figure.slider_point("a", 0.25))
    figure.rest()
    before = figure.value("a")
    for key in ("1", "ArrowRight"):
        page.keyboard.press(key)
    figure.rest()
    assert figure.value("a") == pytest.approx(before + 0.01)
    assert of_each_cell(page, "cell.model.sharedModel.getSource()") == CELLS


def test_keys_go_to_the_marker_that_was_dragged(figure, page):
    page.mouse.move(*figure.marker(1))
    page.mouse.down()
    page.mouse.move(*figure.point(2.0, 5.0), steps=4)
    page.mouse.up()
    figure.rest()
    height = figure.value("ω₂")
    page.keyboard.press("Shift+ArrowUp")
    figure.rest()
    assert (figure.value("ω₁"), figure.value("ω₂")) == pytest.approx((2, height + 0.1), abs=0.011)
    page.keyboard.press("Backspace")
    expect(figure.status).to_contain_text("(Target(1.0, 2.0, 'acoustic'),)")


def test_a_reading_follows_the_lattice(figure, page):
    page.mouse.move(*figure.point(2, 0.5, "beta"))
    tip = figure.box.locator(".nlkit-tip:visible")
    expect(tip).to_contain_text("β = 1")
    figure.slider("b").locator(".noUi-handle").press("ArrowRight")
    expect(tip).to_contain_text("β = 1.01")


def test_a_double_click_counts_once(figure, page):
    page.mouse.dblclick(*figure.marker(0), delay=60)
    figure.rest()
    expect(figure.status).to_contain_text("1 targets")
    page.mouse.dblclick(*figure.point(1.5, 7.0), delay=60)
    figure.rest()
    expect(figure.status).to_contain_text("2 targets")


def test_a_short_drag_is_no_click(figure, page):
    x, y = figure.marker(0)
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x, y - 3, steps=3)
    page.mouse.up()
    figure.rest()
    expect(figure.status).to_contain_text("2 targets")
    assert 2.03 < figure.value("ω₁") < 2.2


def test_a_bar_reads_its_own_height(figure, page):
    page.mouse.move(*figure.point(1, 1.3, "beta"))
    expect(figure.box.locator(".nlkit-tip:visible")).to_contain_text("β = 4")


def test_a_figure_survives_a_page_that_stalls_while_its_script_loads(page):
    open_notebook(page, "hands.ipynb")
    page.evaluate(
        """() => {
            const create = URL.createObjectURL;
            URL.createObjectURL = (blob) => {
                URL.createObjectURL = create;
                setTimeout(() => { for (const end = Date.now() + 2500; Date.now() < end; ); });
                return create(blob);
            };
        }"""
    )
    command(page, "notebook:run-all-cells")
    figure = LiveFigure(page.locator(".nlkit-figure.nlkit-running")).show()
    figure.type("a", 2)
    expect(figure.status).to_contain_text("a = 2,")


def test_a_notebook_exported_to_html_shows_its_picture(page, folder):
    export = [sys.executable, "-m", "nbconvert", "--execute", "--to", "html", "hands.ipynb"]
    subprocess.run(export, cwd=folder / "notebooks", check=True, capture_output=True)
    exported = page.context.browser.new_page(offline=True)
    exported.goto((folder / "notebooks" / "hands.html").as_uri())
    expect(exported.locator(".jp-OutputArea img")).to_be_visible()
    expect(exported.locator(".nlkit-hint")).to_be_visible()
