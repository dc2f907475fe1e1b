"""The `nlkit` command."""

import argparse
import os
import sys
from collections.abc import Sequence
from pathlib import Path

FIRST_NOTEBOOK = "00_start_here.ipynb"
DEFAULT_FOLDER = "nlkit-notebooks"


def copy_notebooks(folder: Path) -> list[str]:
    """Copy the notebooks and their data into a folder. Returns the names that were there already."""
    package = Path(__file__).parent
    # A wheel carries them inside the package; a checkout, beside it.
    source = package / "notebooks" if (package / "notebooks").is_dir() else package.parent / "notebooks"
    folder.mkdir(parents=True, exist_ok=True)
    kept = []
    for path in sorted([*source.glob("*.ipynb"), *source.glob("*.csv")]):
        content = path.read_bytes()
        try:
            with (folder / path.name).open("xb") as copy:
                copy.write(content)
        except FileExistsError:
            kept.append(path.name)
    return kept


def lab_arguments(folder: Path, options: Sequence[str]) -> list[str]:
    arguments = [
        f"--ServerApp.root_dir={folder.resolve()}",
        f"--LabApp.default_url=/lab/tree/{FIRST_NOTEBOOK}",
    ]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        arguments.append("--allow-root")
    # Jupyter refuses an option that is given twice, and the user's wins.
    given = {option.split("=")[0].replace("--notebook-dir", "--ServerApp.root_dir") for option in options}
    return [*(argument for argument in arguments if argument.split("=")[0] not in given), *options]


def main(argv: Sequence[str] | None = None) -> None:
    argv = list(sys.argv[1:] if argv is None else argv)
    parser = argparse.ArgumentParser(
        prog="nlkit", description="Notebooks on the design of nonlocal lattices."
    )
    lab = parser.add_subparsers(dest="command", required=True).add_parser(
        "lab",
        help="open the notebooks in JupyterLab",
        usage="nlkit lab [FOLDER] [JupyterLab options]",
        description="Copy the notebooks into FOLDER, overwriting nothing, and open the first.",
    )
    lab.add_argument(
        "folder", nargs="?", default=DEFAULT_FOLDER, metavar="FOLDER", help="default: %(default)s"
    )
    # Everything from the first option on is JupyterLab's, so that "--port 9000" names no folder.
    ours = next(
        (i for i, word in enumerate(argv) if word.startswith("-") and word not in ("-h", "--help")), len(argv)
    )
    folder = Path(parser.parse_args(argv[:ours]).folder).expanduser()
    try:
        kept = copy_notebooks(folder)
    except OSError as error:
        lab.error(
            f"cannot put the notebooks in {folder}: {error.strerror}; name a folder that you can write to"
        )
    print(
        f"The notebooks are in {folder.resolve()}"
        + (f" ({len(kept)} files there were kept)." if kept else "."),
        flush=True,
    )

    from jupyterlab.labapp import main as launch  # slow to import, and not needed for --help

    launch(lab_arguments(folder, argv[ours:]))
