"""A real dashboard on loopback, and Chromium to drive it.

Starting a server costs seconds, so the tests of a module share one.
"""

import os
import shutil
import subprocess
import sys
import time
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlencode, urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

from eegcore.workspace import Workspace
from run import find_chromium
from tests.browser.script_runs import watch_script_runs
from tests.builders import free_port

PROJECT = Path(__file__).parents[2]
PATIENCE_S = float(os.environ.get("EEGCORE_PATIENCE_S", "120"))
QUIET_CHROMIUM = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
expect.set_options(timeout=PATIENCE_S * 1000)


def pytest_collection_modifyitems(items):
    for item in items:
        if Path(__file__).parent in item.path.parents:
            item.add_marker(pytest.mark.browser)


class Server:
    """`streamlit run app.py` with a workspace of its own. It keeps its port when restarted."""

    def __init__(self, folder, environment=None):
        self.workspace = folder / "workspace"
        self.log = folder / "server.log"
        self.environment = environment or {}
        self.process = None
        self.port = free_port()

    def url(self, page="", **parameters):
        query = f"?{urlencode(parameters)}" if parameters else ""
        return f"http://127.0.0.1:{self.port}/{page.lstrip('/')}{query}"

    def start(self):
        command = [sys.executable, "-m", "streamlit", "run", "app.py"]
        command += [f"--server.port={self.port}", "--server.headless=true"]
        environment = os.environ | {"EEGCORE_WORKSPACE": str(self.workspace)} | self.environment
        with self.log.open("ab") as log:
            self.process = subprocess.Popen(
                command, cwd=PROJECT, env=environment, stdout=log, stderr=log
            )
        deadline = time.monotonic() + PATIENCE_S
        while not self._answers():
            if self.process.poll() is not None or time.monotonic() > deadline:
                self.stop()
                pytest.fail(f"The server did not start:\n{self.log.read_text()}")
            time.sleep(0.1)
        return self

    def stop(self):
        """End the server as `kill -9` does, so that it has no chance to tidy up."""
        self.process.kill()
        self.process.wait()

    def restart(self):
        self.stop()
        self.start()

    @property
    def opened(self):
        return Workspace(self.workspace)

    def _answers(self):
        connection = HTTPConnection("127.0.0.1", self.port, timeout=5)
        try:
            connection.request("GET", "/_stcore/health")
            return connection.getresponse().status == 200
        except OSError:
            return False
        finally:
            connection.close()


@pytest.fixture(scope="module")
def start_server(tmp_path_factory):
    """Start a server for the module. `prepare` gets its workspace; keywords are its variables."""
    servers = []

    def start(prepare=None, **environment):
        servers.append(Server(tmp_path_factory.mktemp("server"), environment))
        if prepare:
            prepare(Workspace(servers[-1].workspace))
        return servers[-1].start()

    yield start
    for server in servers:
        server.stop()
    for server in servers:
        log = server.log.read_text()
        assert "Uncaught app" not in log, f"A page raised an exception:\n{log}"


@pytest.fixture(scope="module")
def server(start_server):
    return start_server()


@pytest.fixture(scope="session")
def browser():
    with sync_playwright() as playwright:
        path = find_chromium() or shutil.which(playwright.chromium.executable_path)
        if path is None:
            reason = "Chromium is not on PATH. Install it, or set EEGCORE_CHROMIUM to its path."
            (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
        chromium = playwright.chromium.launch(executable_path=path, args=QUIET_CHROMIUM)
        yield chromium
        chromium.close()


@pytest.fixture(scope="module")
def new_page(browser):
    """Open a tab in a fresh profile. Keywords go to Playwright, as in `color_scheme="dark"`.

    A request from any tab to anywhere but the server, or an error in a script, fails the module.
    """
    contexts, requested, thrown = [], [], []

    def open_page(**options):
        context = browser.new_context(**{"viewport": {"width": 1366, "height": 768}} | options)
        context.set_default_timeout(PATIENCE_S * 1000)
        context.on("weberror", lambda error: thrown.append(str(error.error)))
        context.on("request", lambda request: requested.append(request.url))
        context.on("page", watch_script_runs)
        contexts.append(context)
        return context.new_page()

    yield open_page
    for context in contexts:
        context.close()
    assert thrown == []
    addresses = [urlsplit(url) for url in requested if url.startswith("http")]
    assert [a.geturl() for a in addresses if a.hostname != "127.0.0.1"] == []


@pytest.fixture
def page(new_page, tmp_path):
    tab = new_page()
    yield tab
    tab.screenshot(path=tmp_path / "last-seen.png")
    tab.context.close()
