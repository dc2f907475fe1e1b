"""What nbval misses: the state of the committed files, and every control driven to both ends."""

import json
import re
from pathlib import Path

import ipywidgets as widgets
import pytest

from nlkit import ui
from nlkit.ui._controls import family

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
    assert len(NOTEBOOKS) == 9 and all(
        path.name in NOTEBOOKS[0].read_text(encoding="utf-8") for path in NOTEBOOKS[1:]
    )


def ends(control):
    if isinstance(control, widgets.FloatSlider | widgets.IntSlider):
        return [control.min, control.max]
    if isinstance(control, widgets.Checkbox):
        return [False, True]
    return [0, len(control.options) - 1] if isinstance(control, widgets.Dropdown) else []


def outcome(live):
    live.finish()
    assert not [text for kind, text in live._canvas.frame["lines"] if kind == "error"]
    return live._canvas.frame["image"], live.status


@each_notebook
def test_every_control_works_at_both_ends(path, monkeypatch):
    figures, create = [], ui.Live
    monkeypatch.setattr(ui, "Live", lambda *args, **kwargs: figures.append(create(*args, **kwargs)))
    monkeypatch.chdir(path.parent)
    exec("\n".join("".join(cell["source"]) for cell in cells(path, "code")), {})
    assert figures

    for live in figures:
        buttons = [one for one in live._box.children[0].children if isinstance(one, widgets.Button)]
        # The last click is on the first preset, so that a blank canvas has targets to act on.
        for button in reversed(buttons):
            button.click()
            outcome(live)
        for control in list(family(live._box)):
            trait, seen = "index" if isinstance(control, widgets.Dropdown) else "value", set()
            if not ends(control):
                continue
            original = getattr(control, trait)
            for end in ends(control):
                setattr(control, trait, end)
                seen.add(outcome(live))
            setattr(control, trait, original)
            assert len(seen) == 2 or control.description.startswith(("positive", "look for")), (
                f"{control} changes nothing"
            )
        live.close()
