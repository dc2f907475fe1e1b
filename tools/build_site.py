"""Build the notebooks and the docs into a static site, in the folder _site.

python -m tools.build_site

Each notebook is run, and each live figure is saved as a page. The cell's metadata names the control that is
to move there: {"nlkit": {"sweep": "omega"}}. Sphinx's settings are in docs/conf.py.
"""

import os
import re
import runpy
import shutil
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from urllib.parse import urlparse

import nbformat
from nbclient import NotebookClient
from sphinx.cmd.build import build_main

from tools.reference import reference
from tools.refresh_notebooks import NOTEBOOKS

ROOT = NOTEBOOKS.parent
SITE = ROOT / "_site"
FIRST_BEYOND_THE_PAPER = "07"


def invitation(name):
    """What Jupyter adds to a chapter, and how to get there."""
    repository = runpy.run_path(str(ROOT / "docs" / "conf.py"))["repository"]
    way = "[Install nlkit](../docs/installing.md) and run `nlkit lab`"
    if repository:
        binder = (
            f"https://mybinder.org/v2/gh{urlparse(repository).path}/HEAD?urlpath=lab/tree/notebooks/{name}"
        )
        way = f"[Open it on Binder]({binder}), or [install nlkit](../docs/installing.md)"
    return (
        "```{tip}\nOn this page each figure has one control. In Jupyter they all work, and you can drag "
        f"targets, click a wave to see it move, edit the code and download your designs. {way}.\n```"
    )


def chapter(path, figures):
    """The notebook, run, with a frame around a page in the folder `figures` for each live figure."""
    notebook = nbformat.read(path, as_version=4)
    cells = notebook.cells
    pages = {}
    notebook.cells = []
    for cell in cells:
        notebook.cells.append(cell)
        if "nlkit" in cell.metadata:
            pages[cell.id] = figures / f"{path.stem[:2]}-{len(pages) + 1}.html"
            saving = f"Out[max(Out)].save({str(pages[cell.id])!r}, sweep={cell.metadata.nlkit.sweep!r})"
            notebook.cells.append(nbformat.v4.new_code_cell(saving))
    client = NotebookClient(
        notebook,
        resources={"metadata": {"path": NOTEBOOKS}},
        store_widget_state=False,
        coalesce_streams=True,
        extra_arguments=["--log-level=ERROR"],
    )
    client.execute(env=os.environ | {"OPENBLAS_NUM_THREADS": "1"})

    for cell in cells:
        if cell.metadata.get("jupyter", {}).get("source_hidden"):
            cell.metadata.tags = ["hide-input"]
        if cell.id in pages:
            page = pages[cell.id]
            title = f"Live figure {page.stem}"
            attributes = f'class="nlkit-page" src="../figures/{page.name}" title="{title}" loading="lazy"'
            frame = f"<iframe {attributes}></iframe>"
            cell.outputs = [nbformat.v4.new_output("display_data", {"text/html": frame})]
        if cell.cell_type == "markdown":
            # Jupyter's anchors keep their capitals, and Sphinx's do not.
            cell.source = re.sub(r"\.ipynb#[\w-]+", lambda link: link[0].lower(), cell.source)
            # Sphinx would put a formula with a matrix in it into an environment that takes no tag.
            cell.source = re.sub(
                r"\$\$([^$]*\\\\[^$]*)\$\$", r"```{math}\n:nowrap:\n\\[\1\\]\n```", cell.source
            )
    title, _, rest = cells[0].source.partition("\n")
    cells[0].source = f"{title}\n\n{invitation(path.name)}\n{rest}"
    notebook.cells = cells
    return notebook


def contents():
    """Sphinx's tables of contents. The manual's pages come in the README's order."""
    chapters = []
    for path in sorted(NOTEBOOKS.glob("*.ipynb")):  # with their numbers, by which the text calls them
        heading = nbformat.read(path, as_version=4).cells[0].source.splitlines()[0]
        chapters.append(f"{path.name[:2]} {heading.removeprefix('# ')} <notebooks/{path.name}>")
    pages = re.findall(
        r"^\| \[.*\]\((docs/.*\.md)\)", (ROOT / "README.md").read_text(encoding="utf-8"), re.MULTILINE
    )
    parts = {
        "The paper": [entry for entry in chapters if entry < FIRST_BEYOND_THE_PAPER],
        "Beyond the paper": [entry for entry in chapters if entry >= FIRST_BEYOND_THE_PAPER],
        "Manual": [*pages, "CHANGELOG.md", "reference.md"],
    }
    tables = (
        ["```{toctree}", ":hidden:", f":caption: {caption}", *names, "```"]
        for caption, names in parts.items()
    )
    return "".join("\n" + "\n".join(table) + "\n" for table in tables)


def build(source):
    shutil.rmtree(SITE, ignore_errors=True)
    (SITE / "figures").mkdir(parents=True)
    (source / "notebooks").mkdir(parents=True)
    paths = sorted(NOTEBOOKS.glob("*.ipynb"))
    with ProcessPoolExecutor(max_workers=2) as pool:
        for path, notebook in zip(
            paths, pool.map(chapter, paths, [SITE / "figures"] * len(paths)), strict=True
        ):
            nbformat.write(notebook, source / "notebooks" / path.name)
    shutil.copytree(ROOT / "docs", source / "docs")
    shutil.copy(ROOT / "CHANGELOG.md", source)
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    (source / "README.md").write_text(readme + contents(), encoding="utf-8")
    (source / "reference.md").write_text(reference(), encoding="utf-8")

    options = [
        "--quiet",
        "--fail-on-warning",
        "--conf-dir",
        ROOT / "docs",
        "--doctree-dir",
        source / ".doctrees",
    ]
    output = source.parent / "html"  # myst-nb leaves a folder of its own beside this one
    status = build_main([*map(str, options), str(source), str(output)])
    if status == 0:
        shutil.copytree(output, SITE, dirs_exist_ok=True)
        shutil.copy(SITE / "README.html", SITE / "index.html")
        print(f"Open {SITE / 'index.html'}")
    return status


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        sys.exit(build(Path(folder) / "source"))
