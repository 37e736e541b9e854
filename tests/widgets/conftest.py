"""JupyterLab on loopback, with Chromium to drive it."""

import json
import os
import secrets
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import pytest

from refugia.compendium import folders

PATIENCE = 180  # seconds for any one condition; a quiet machine needs two or three

SETTINGS = {
    "@jupyterlab/apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
}
SERVER_OPTIONS = [
    "--no-browser",
    "--allow-root",
    "--ServerApp.ip=127.0.0.1",
    "--ServerApp.port=0",
    "--LabApp.news_url=None",
    "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    "--LabApp.extension_manager=readonly",
]
BROWSER_OPTIONS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
]


@contextmanager
def jupyterlab(home):
    """Serve a copy of explore.ipynb from `home`/work, with no settings but ours; yield its URL."""
    (home / "work").mkdir()
    shutil.copy(folders.notebook("explore"), home / "work")
    for name, values in SETTINGS.items():
        path = home / "config/lab/user-settings" / f"{name}.jupyterlab-settings"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(values))
    token = secrets.token_hex(16)
    env = os.environ | {
        "JUPYTER_TOKEN": token,
        "JUPYTER_CONFIG_DIR": str(home / "config"),
        "JUPYTER_DATA_DIR": str(home / "data"),
        "JUPYTER_RUNTIME_DIR": str(home / "runtime"),
        "IPYTHONDIR": str(home / "ipython"),
        "REFUGIA_BATCH": "0",
    }
    env.pop("MPLBACKEND", None)
    command = [sys.executable, "-m", "jupyterlab", *SERVER_OPTIONS]
    with (home / "server.log").open("w") as log:
        server = subprocess.Popen(command, cwd=home / "work", env=env, stdout=log, stderr=log)
    try:
        yield f"{address(server, home)}lab/tree/explore.ipynb?token={token}"
    finally:
        server.terminate()  # on which it shuts its kernels down
        try:
            server.wait(60)
        except subprocess.TimeoutExpired:
            server.kill()


def address(server, home):
    """The server's address, once it listens."""
    deadline = time.monotonic() + PATIENCE
    while server.poll() is None and time.monotonic() < deadline:
        if "is running at" in (home / "server.log").read_text():
            for record in (home / "runtime").glob("jpserver-*.json"):
                with suppress(json.JSONDecodeError):  # it may not be written yet
                    return json.loads(record.read_text())["url"]
        time.sleep(0.1)
    pytest.fail(f"JupyterLab did not start:\n{(home / 'server.log').read_text()}")


@contextmanager
def running_notebook(chromium, url, **screen):
    """A page of 1366 by 768 in which the notebook's first explorer has been run."""
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=1000 * PATIENCE)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=BROWSER_OPTIONS)
        page = browser.new_page(
            viewport={"width": 1366, "height": 768},
            permissions=["clipboard-read", "clipboard-write"],
            **screen,
        )
        page.set_default_timeout(1000 * PATIENCE)
        page.requested = []
        page.on("request", lambda request: page.requested.append(request.url))
        page.goto(url)
        expect(page.locator(".jp-StatusBar-Widget, #jp-main-statusbar")).to_contain_text("| Idle")
        page.locator(".jp-CodeCell .cm-content").first.click()
        page.keyboard.press("Control+Enter")
        expect(page.locator(".refugia-settled")).to_be_visible()
        page.locator(".refugia-chooser").evaluate("e => e.scrollIntoView({block: 'start'})")
        yield page
        browser.close()


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    return tmp_path_factory.mktemp("lab")


@pytest.fixture(scope="module")
def chromium():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        reason = "the JupyterLab test needs Chromium on PATH (Debian: apt-get install chromium)"
        if os.environ.get("CI", "").lower() not in ("", "0", "false"):
            pytest.fail(reason)
        pytest.skip(reason)
    return chromium


@pytest.fixture
def blank_page(chromium):
    """An empty page of 1366 by 768."""
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=1000 * PATIENCE)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=BROWSER_OPTIONS)
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        yield page
        browser.close()


@pytest.fixture(scope="module")
def lab(home, chromium):
    with jupyterlab(home) as url, running_notebook(chromium, url) as page:
        yield page
