"""The notebooks in real JupyterLab, started by `nlkit lab`, in real Chromium."""

import os

import pytest
from playwright.sync_api import expect

import nlkit as nl
from tests.browser import find_chromium, jupyter_lab, lab_page, run_notebook

expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    if find_chromium() is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("no Chromium on PATH or in NLKIT_CHROMIUM")
    with jupyter_lab(tmp_path_factory.mktemp("lab")) as address, lab_page(address) as page:
        assert "00_start_here" in page.locator(".lm-TabBar-tab.jp-mod-current").first.inner_text()
        yield page


def test_a_slider_and_a_marker_change_the_frame(page):
    (figure,) = run_notebook(page, "01_flat_branch.ipynb")
    figure.show()
    first = figure.image.screenshot()
    figure.slide("ω₁", 0.3)
    expect(figure.status).to_contain_text("Use order 6")  # the advice comes after the rest
    figure.rest()
    second = figure.image.screenshot()

    figure.press("Reset")
    expect(figure.status).to_contain_text("Solved")
    figure.rest()
    x, y = figure.marker(0)
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x - 20, y - 8, steps=5)
    expect(figure.slider("ω₁").locator(".widget-readout")).not_to_have_text("2.00")
    figure.rest()
    assert figure.marker(0) == pytest.approx((x - 20, y - 8), abs=2)  # it stays under the pointer
    page.mouse.up()
    figure.rest()
    assert figure.value("κ₁") < 1.4 and figure.value("ω₁") > 2.2
    assert len({first, second, figure.image.screenshot()}) == 3


def test_clicks_uploads_and_downloads(page, tmp_path):
    canvas, fit, _ = run_notebook(page, "07_your_own_design.ipynb")
    canvas.show()
    page.mouse.click(*canvas.point(250, 110))
    expect(canvas.status).to_contain_text("nl.Target(")
    with page.expect_download() as download:
        canvas.press("design.json")
    assert len(nl.load(download.value.path()).targets) == 1
    canvas.show()
    canvas.rest()
    page.mouse.click(*canvas.marker(0))
    expect(canvas.status).to_contain_text("no targets")

    (tmp_path / "mine.csv").write_text("kappa,omega\n1,2\n2,<b id=bold>3</b>\n")
    with page.expect_file_chooser() as chooser:
        fit.press("Upload a curve")
    chooser.value.set_files(tmp_path / "mine.csv")
    expect(fit.status).to_contain_text("line 3 ('2,<b id=bold>3</b>')")
    assert page.locator("#bold").count() == 0
