"""From a slider's move to the painted frame, in real JupyterLab and Chromium."""

import tempfile
from pathlib import Path

import nbformat
import numpy as np

from tests.browser import jupyter_lab, lab_page, run_notebook

EMPTY = 'ui.Live(lambda view, x: None, {{"x": ui.slider("empty", {low}, {low}, {high}, 0.01)}}, "nothing")'

# Notes the time from each pointer move to just after the kernel's answer to it is painted.
WATCH = """() => {
    window.paints = [];
    document.addEventListener("mousemove", (event) => (window.movedAt = event.timeStamp), true);
    document.addEventListener("painted", ({target: {panel: {figure}}}) => {
        if (figure.scene.moves !== figure.noted) setTimeout(() => paints.push(performance.now() - movedAt));
        figure.noted = figure.scene.moves;
    }, true);
}"""

# The paints of one canvas, and the page's own frames, in two seconds.
COUNT = """async (canvas) => {
    let [paints, frames] = [0, 0];
    canvas.addEventListener("painted", () => paints++);
    const end = performance.now() + 2000;
    for (; performance.now() < end; frames++) await new Promise(requestAnimationFrame);
    return [paints / 2, frames / 2];
}"""

# Which live figure, its slider, the slider's range, and stretches of it that can and cannot be solved.
TRIALS = {
    "01_flat_branch": (0, "ω₁", (0.05, 10.0), (1.6, 2.6), (3.0, 4.0)),
    "04_evanescent_gaps": (1, "upper edge", (6.0, 24.0), (11.2, 13.5), (8.0, 10.3)),
}


def drag(figure, label, limits, stretch):
    """The median and the 95th percentile of 100 single moves, in milliseconds."""
    page, (low, high) = figure.page, limits
    figure.slider(label).evaluate("slider => slider.scrollIntoView({block: 'end'})")
    page.wait_for_timeout(500)
    there = [figure.slider_point(label, (value - low) / (high - low)) for value in np.linspace(*stretch, 11)]
    figure.grab_slider(label)
    page.mouse.move(*there[0])
    page.wait_for_timeout(1500)
    latencies = []
    for point in (there[1:] + there[-2::-1]) * 5:
        page.evaluate("paints.length = 0")
        page.mouse.move(*point)
        page.wait_for_function("paints.length > 0", polling=20)
        latencies.append(page.evaluate("paints[0]"))
    page.mouse.up()
    figure.rest()
    return np.percentile(latencies, [50, 95])


def browser():
    with tempfile.TemporaryDirectory() as scratch, jupyter_lab(scratch) as address, lab_page(address) as page:
        page.evaluate(WATCH)
        for name, (index, label, (low, high), solvable, impossible) in TRIALS.items():
            path = Path(scratch, "notebooks", f"{name}.ipynb")
            notebook = nbformat.read(path, as_version=4)
            notebook.cells.append(nbformat.v4.new_code_cell(EMPTY.format(low=low, high=high)))
            nbformat.write(notebook, path)
            figures = run_notebook(page, path.name)
            empty = drag(figures[-1], "empty", (low, high), solvable)
            print("{}, an empty figure: median {:.0f} ms, 95% {:.0f} ms".format(name, *empty))
            for region, stretch in {"solvable": solvable, "impossible": impossible}.items():
                ours = drag(figures[index], label, (low, high), stretch)
                verdict = "holds" if (ours - empty <= [12, 25]).all() else "MISSED"
                print("{}, {}: median {:.0f} ms, 95% {:.0f} ms; goal".format(name, region, *ours), verdict)
            idle = figures[-1].show().canvas("nothing").evaluate(COUNT)[1]
            moving = figures[0].show().canvas("motion").evaluate(COUNT)[0]
            print(
                f"{name}: the lattice moves at {moving:.0f} frames a second, and the idle page has {idle:.0f}"
            )
