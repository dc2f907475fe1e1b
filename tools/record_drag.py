"""Record the README's animation and screenshot: a real drag, in JupyterLab and Chromium.

python -m tools.record_drag
"""

import io
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

from tests.browser import jupyter_lab, lab_page, run_notebook

DOCS = Path(__file__).parents[1] / "docs"


def record() -> None:
    with tempfile.TemporaryDirectory() as scratch, jupyter_lab(scratch) as address, lab_page(address) as page:
        (figure,) = run_notebook(page, "01_flat_branch.ipynb")
        figure.show()
        figure.rest()
        page.screenshot(path=DOCS / "screenshot.png")
        (x, y), frames = figure.marker(0), []
        page.mouse.move(x, y)
        page.mouse.down()
        for rise in np.interp(np.arange(36), [0, 12, 14, 28, 30, 35], [0, 27, 27, -18, -18, 0]):
            page.mouse.move(x, y - rise)
            page.wait_for_timeout(450)
            frames.append(Image.open(io.BytesIO(figure.box.screenshot())).convert("RGB"))
        frames[0].save(DOCS / "drag.gif", save_all=True, append_images=frames[1:], duration=140, loop=0)


if __name__ == "__main__":
    record()
