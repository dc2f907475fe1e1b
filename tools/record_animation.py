"""Record the README's animation: a real drag, with the lattice moving, in JupyterLab and Chromium.

python -m tools.record_animation
"""

import io
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

from tests.browser import jupyter_lab, lab_page, run_notebook

PICTURE = Path(__file__).parents[1] / "docs" / "moving.gif"


def record() -> None:
    with tempfile.TemporaryDirectory() as scratch, jupyter_lab(scratch) as address, lab_page(address) as page:
        (figure,) = run_notebook(page, "01_flat_branch.ipynb")
        figure.show().rest()
        page.mouse.click(*figure.point(0.9, 1.1))
        figure.show().rest()
        x, y = figure.marker(0)
        area = figure.box.locator(".nlkit-live").bounding_box()
        frames = []
        page.mouse.move(x, y)
        page.mouse.down()
        for step, rise in enumerate(np.interp(np.arange(48), [0, 6, 18, 24, 38, 47], [0, 0, 12, 12, -8, 0])):
            page.mouse.move(x, y - rise)
            # Screenshots are slow, so the lattice's clock is set by hand: four whole cycles.
            figure.canvas("motion").evaluate("({panel}, time) => panel.play(false, time)", step * np.pi / 6)
            page.wait_for_timeout(400)
            assert figure.status.inner_text().startswith("Solved")
            picture = page.screenshot(clip=area)  # the element's own would scroll it from under the mouse
            frames.append(Image.open(io.BytesIO(picture)).convert("RGB"))
        frames[0].save(PICTURE, save_all=True, append_images=frames[1:], duration=130, loop=0)


if __name__ == "__main__":
    record()
