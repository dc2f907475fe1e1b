"""The widget that shows frames and reports the pointer. Its front end is canvas.js."""

from pathlib import Path

from anywidget import AnyWidget
from traitlets import Dict

_HERE = Path(__file__).parent


class Canvas(AnyWidget):
    """frame: the picture, the status lines and the grips, in one message.

    pointer: the current press. As a synced trait it is coalesced, so the kernel never falls behind a drag.
    """

    _esm = (_HERE / "canvas.js").read_text(encoding="utf-8")
    _css = (_HERE / "canvas.css").read_text(encoding="utf-8")
    frame = Dict().tag(sync=True)
    pointer = Dict().tag(sync=True, echo_update=False)
