"""From a slider's move to the painted frame, in real JupyterLab and Chromium."""

import tempfile
from pathlib import Path

import nbformat
import numpy as np

from tests.browser import LiveFigure, jupyter_lab, lab_page, run_notebook

# The same drawing function and panels, on a new figure for each move; then an empty live figure.
INTERACT = """
from IPython.display import Image, display
from ipywidgets import interact
from nlkit.ui._live import _open_figures

((_, live),) = _open_figures.values()
rows = [" ".join(f"{{name}}:{{share}}" for name, share in row.items()) for row in live._view._rows]

@interact(x=ui.slider("baseline", {start}, {low}, {high}))
def redraw(x):
    view = ui.View(*rows, height=live._view._heights)
    live._draw(view, **{{**live._values(), **{change}}})
    view._settle()
    display(Image(view._encode(1.0, "png", compress_level=1)))

ui.Live(lambda view, x: None, {{"x": ui.slider("empty", {start}, {low}, {high})}}, "nothing")
"""

# Notes the time of each pointer move, and the time just after each new picture is painted.
WATCH = """() => {
    window.paints = [];
    document.addEventListener("mousemove", (event) => (window.movedAt = event.timeStamp), true);
    const painted = () => paints.push(performance.now() - movedAt);
    const note = () => requestAnimationFrame(() => setTimeout(painted));
    document.addEventListener("frame", (event) => event.target.frame.moving && note(), true);
    document.addEventListener("load", (event) => event.target.closest(".widget-interact") && note(), true);
}"""

# The slider, its range, stretches of it that can and cannot be solved, and the same change as arguments.
TRIALS = {
    "01_flat_branch": (
        "ω₁",
        (0.05, 10.0),
        (1.6, 2.6),
        (3.0, 4.0),
        "{'targets': [nl.Target(1.5, x), *flat_acoustic[1:]]}",
    ),
    "04_evanescent_gaps": ("upper edge", (6.0, 24.0), (11.2, 13.5), (8.0, 10.3), "{'high': x}"),
}


def drag(figure, label, limits, stretch):
    """The latencies of 60 single moves, and the lag after a fast drag, in milliseconds."""
    page, (low, high) = figure.page, limits
    figure.slider(label).evaluate("slider => slider.scrollIntoView({block: 'end'})")
    page.wait_for_timeout(500)
    there = [figure.slider_point(label, (value - low) / (high - low)) for value in np.linspace(*stretch, 11)]
    path = (there[1:] + there[-2::-1]) * 3
    figure.grab_slider(label)
    page.mouse.move(*there[0])
    page.wait_for_timeout(1500)
    latencies = []
    for point in path:
        page.evaluate("paints.length = 0")
        page.mouse.move(*point)
        page.wait_for_function("paints.length > 0", polling=20)
        latencies.append(page.evaluate("paints[0]"))
    for point in path[:-10]:
        page.mouse.move(*point)
    page.wait_for_timeout(2000)
    lag = page.evaluate("paints.at(-1)")
    page.mouse.up()
    return np.median(latencies), np.percentile(latencies, 95), lag


def browser():
    with tempfile.TemporaryDirectory() as scratch, jupyter_lab(scratch) as address, lab_page(address) as page:
        page.evaluate(WATCH)
        for name, (label, (low, high), solvable, impossible, change) in TRIALS.items():
            path = Path(scratch, "notebooks", f"{name}.ipynb")
            notebook = nbformat.read(path, as_version=4)
            notebook.cells.append(
                nbformat.v4.new_code_cell(
                    INTERACT.format(start=solvable[0], low=low, high=high, change=change)
                )
            )
            nbformat.write(notebook, path)
            live, empty = run_notebook(page, path.name)
            baseline = LiveFigure(page.locator(".widget-interact"))
            # Keep the slider still while the picture under it is cleared and redrawn.
            page.add_style_tag(content=".widget-interact { min-height: 600px; }")
            print(f"{name}, an empty figure: median {drag(empty, 'empty', (low, high), solvable)[0]:.0f} ms")
            for region, stretch in {"solvable": solvable, "impossible": impossible}.items():
                ours, theirs = (
                    drag(live, label, (low, high), stretch),
                    drag(baseline, "baseline", (low, high), stretch),
                )
                figures = "median {:.0f} ms, 95% {:.0f} ms, lag {:.0f} ms"
                ratio = theirs[0] / ours[0]
                verdict = f"{ratio:.1f} times quicker; goal 2.5 {'holds' if ratio >= 2.5 else 'MISSED'}"
                print(
                    f"{name}, {region}: {figures.format(*ours)} against {figures.format(*theirs)}; {verdict}"
                )
