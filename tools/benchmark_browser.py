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


def take_hold(figure, label, limits, stretch):
    """Grab a slider at the start of a stretch. Returns 20 points that lead to its end and back."""
    page, (low, high) = figure.page, limits
    figure.slider(label).evaluate("slider => slider.scrollIntoView({block: 'end'})")
    page.wait_for_timeout(500)
    there = [figure.slider_point(label, (value - low) / (high - low)) for value in np.linspace(*stretch, 11)]
    figure.grab_slider(label)
    page.mouse.move(*there[0])
    page.wait_for_timeout(1500)
    return there[1:] + there[-2::-1]


def single_moves(figure, *slider):
    """The milliseconds that each of 40 moves takes, when each waits for the answer to the one before."""
    page, latencies = figure.page, []
    for point in take_hold(figure, *slider) * 2:
        page.evaluate("paints.length = 0")
        page.mouse.move(*point)
        page.wait_for_function("paints.length > 0", polling=20)
        latencies.append(page.evaluate("paints[0]"))
    page.mouse.up()
    figure.rest()
    return latencies


def steady_drag(figure, *slider):
    """The answers painted in a second, when the pointer moves in every frame."""
    page, points = figure.page, take_hold(figure, *slider)
    start = page.evaluate("paints.length = 0, performance.now()")
    for point in points * 10:
        page.mouse.move(*point)
    rate = page.evaluate("start => 1000 * paints.length / (performance.now() - start)", start)
    page.mouse.up()
    figure.rest()
    return rate


def browser():
    with tempfile.TemporaryDirectory() as scratch, jupyter_lab(scratch) as address, lab_page(address) as page:
        page.evaluate(WATCH)
        for name, (index, label, (low, high), solvable, impossible) in TRIALS.items():
            path = Path(scratch, "notebooks", f"{name}.ipynb")
            notebook = nbformat.read(path, as_version=4)
            notebook.cells.append(nbformat.v4.new_code_cell(EMPTY.format(low=low, high=high)))
            nbformat.write(notebook, path)
            figures = run_notebook(page, path.name)
            drags = {
                "an empty figure": (figures[-1], "empty", (low, high), solvable),
                "solvable": (figures[index], label, (low, high), solvable),
                "impossible": (figures[index], label, (low, high), impossible),
            }
            # They take turns, so that a slow minute of the machine's falls on all alike.
            turns = [[single_moves(*drag) for drag in drags.values()] for _ in range(5)]
            times = np.percentile(turns, [50, 95], axis=(0, 2)).T
            for (what, drag), (median, slow) in zip(drags.items(), times, strict=True):
                behind = [median, slow] - times[0]
                rate = steady_drag(*drag)
                print(
                    f"{name}, {what}: median {median:.0f} ms, 95% {slow:.0f} ms, {rate:.0f} answers a second"
                )
                if behind.any():
                    print("  behind the empty figure by {:.0f} ms and {:.0f} ms".format(*behind))

        figure = run_notebook(page, "01_flat_branch.ipynb")[0]
        moving, frames = figure.show().canvas("motion").evaluate(COUNT)
        print(f"the lattice is painted {moving:.0f} times a second, in the page's {frames:.0f} frames")
