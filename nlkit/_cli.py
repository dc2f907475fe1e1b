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
    # A preferred folder from the user's settings would lie outside ours, and stop the server from starting.
    arguments = [f"--ServerApp.{name}={folder.resolve()}" for name in ("root_dir", "preferred_dir")]
    arguments += ["--FileContentsManager.preferred_dir=/", f"--LabApp.default_url=/lab/tree/{FIRST_NOTEBOOK}"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        arguments.append("--allow-root")
    # Jupyter refuses an option that is given twice, and the user's wins.
    given = {
        option.split("=")[0].replace("--preferred-dir", "--ServerApp.preferred_dir") for option in options
    }
    return [*(argument for argument in arguments if argument.split("=")[0] not in given), *options]


def split_options(words: Sequence[str]) -> tuple[list[str], list[str]]:
    """Our own words and JupyterLab's. An option takes the next word as its value, unless it is a flag."""
    ours, theirs, rest = [], [], list(words)
    while rest:
        word = rest.pop(0)
        if not word.startswith("-") or word in ("-h", "--help"):
            ours.append(word)
            continue
        from jupyter_server.serverapp import flags  # slow to import, and not needed for --help
        from jupyterlab.labapp import LabApp

        name, _, value = word.partition("=")
        takes_next = (
            "=" not in word
            and name.lstrip("-") not in flags | LabApp.flags
            and rest
            and not rest[0].startswith("-")
        )
        option = [word, rest.pop(0)] if takes_next else [word]
        if name in ("--notebook-dir", "--ServerApp.root_dir"):  # other ways to name the folder
            ours.append(value or option[-1])
        else:
            theirs += option
    return ours, theirs


def send_without_delay() -> None:
    """Make this process's Jupyter server pass each message of a kernel on at once.

    By default TCP holds a message back until the one before is acknowledged (Nagle's algorithm), and in a
    steady drag the browser's side waits 40 ms before it acknowledges. Jupyter has no setting for this.
    """
    from jupyter_server.services.kernels.websocket import KernelWebsocketHandler

    connect = KernelWebsocketHandler.open

    async def connect_without_delay(self: KernelWebsocketHandler, *args: str, **kwargs: str) -> None:
        self.set_nodelay(True)
        await connect(self, *args, **kwargs)

    KernelWebsocketHandler.open = connect_without_delay  # type: ignore[method-assign]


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
    ours, theirs = split_options(argv)
    folder = Path(parser.parse_args(ours).folder).expanduser()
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

    from jupyterlab.labapp import main as launch

    send_without_delay()
    launch(lab_arguments(folder, theirs))
