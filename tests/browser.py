"""Drive a notebook in real JupyterLab and Chromium. The tests and the tools share this."""

import os
import secrets
import shutil
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path

from playwright.sync_api import sync_playwright

KERNEL_IDLE = "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status === 'idle'"
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


def find_chromium():
    names = [os.environ.get("NLKIT_CHROMIUM", "chromium"), "chromium-browser", "google-chrome"]
    return next(filter(None, map(shutil.which, names)), None)


@contextmanager
def jupyter_lab(scratch, command=(sys.executable, "-c", "from nlkit._cli import main; main()")):
    """`nlkit lab` on scratch/notebooks, with settings of its own. Yields its address."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    token, scratch = secrets.token_hex(16), Path(scratch)
    settings = scratch / "settings" / "@jupyterlab"
    for plugin, text in {
        "apputils-extension/notification": '{"fetchNews": "false", "checkForUpdates": false}',
        # Before 4.5, cells out of sight were taken off the page, where no test can find them.
        "notebook-extension/tracker": "{}"
        if int(version("jupyterlab").split(".")[1]) >= 5
        else '{"windowingMode": "none"}',
    }.items():
        (settings / plugin).parent.mkdir(parents=True, exist_ok=True)
        (settings / f"{plugin}.jupyterlab-settings").write_text(text)
    folders = {
        "JUPYTERLAB_SETTINGS_DIR": settings.parent,
        "JUPYTERLAB_WORKSPACES_DIR": scratch / "workspaces",
    }
    environment = {
        **os.environ,
        **{name: str(path) for name, path in folders.items()},
        "JUPYTER_TOKEN": token,
    }
    options = [
        "--no-browser",
        "--port",
        str(port),
        "--LabApp.expose_app_in_browser=True",
        "--LabApp.extension_manager=readonly",
    ]
    with (scratch / "server.log").open("w") as log:
        server = subprocess.Popen(
            [*command, "lab", scratch / "notebooks", *options],
            env=environment,
            stdout=log,
            stderr=log,
            cwd=scratch,
        )
    try:
        for _ in range(600):
            try:
                urllib.request.urlopen(f"http://127.0.0.1:{port}/api").close()
                break
            except OSError:
                assert server.poll() is None, (scratch / "server.log").read_text()
                time.sleep(0.1)
        yield f"http://127.0.0.1:{port}/?token={token}"
    finally:
        server.terminate()
        server.wait(30)


@contextmanager
def lab_page(address, **context):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=QUIET)
        page = browser.new_page(**{"viewport": {"width": 1366, "height": 900}, **context})
        page.set_default_timeout(90_000)
        page.goto(address)
        page.wait_for_function(KERNEL_IDLE)
        yield page
        browser.close()


def command(page, name, **arguments):
    page.evaluate(
        "async ([name, args]) => { await jupyterapp.commands.execute(name, args); }", [name, arguments]
    )


def run_notebook(page, name):
    """Open a notebook alone, run it all, and return its live figures."""
    page.evaluate(
        """async () => {
            await jupyterapp.restored;
            await jupyterapp.serviceManager.sessions.shutdownAll();
            for (const widget of [...jupyterapp.shell.widgets('main')]) widget.dispose();
        }"""
    )
    command(page, "docmanager:open", path=name)
    page.wait_for_function(KERNEL_IDLE)
    command(page, "notebook:run-all-cells")
    page.wait_for_function("document.querySelector('.nlkit-live canvas')?.frame")
    page.wait_for_timeout(500)
    return [
        LiveFigure(box) for box in page.locator(".jp-OutputArea-output > .widget-vbox:has(.nlkit-live)").all()
    ]


class LiveFigure:
    def __init__(self, box):
        self.box, self.page = box, box.page
        self.image, self.status = box.locator(".nlkit-live canvas"), box.locator(".nlkit-status")

    def show(self):
        self.box.evaluate("box => box.scrollIntoView({block: 'center'})")
        self.page.wait_for_timeout(200)

    def frame(self):
        return self.image.evaluate("image => image.frame.number")

    def rest(self):
        """Wait until no frame has come for a while."""
        frame = None
        while frame != (frame := self.frame()):
            self.page.wait_for_timeout(700)

    def slider(self, label):
        return self.box.locator(f".widget-slider:has(label:text-is('{label}'))")

    def slider_point(self, label, fraction):
        track = self.slider(label).locator(".noUi-base").bounding_box()
        return track["x"] + fraction * track["width"], track["y"] + track["height"] / 2

    def grab_slider(self, label):
        self.slider(label).locator(".noUi-handle").hover()
        self.page.mouse.down()

    def slide(self, label, fraction):
        self.grab_slider(label)
        self.page.mouse.move(*self.slider_point(label, fraction), steps=4)
        self.page.mouse.up()

    def value(self, label):
        return float(self.slider(label).locator(".widget-readout").inner_text())

    def point(self, x, y):
        """On the page, from the figure's own pixels (y upwards)."""
        box = self.image.bounding_box()
        zoom = box["width"] / 900
        return box["x"] + zoom * x, box["y"] + box["height"] - zoom * y

    def marker(self, index):
        return self.point(*self.image.evaluate("image => image.frame.grips")[index])

    def press(self, label):
        self.box.get_by_role("button", name=label).click()
