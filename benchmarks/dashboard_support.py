"""What the dashboard's benchmarks share: a server on loopback, and Chromium."""

import os
import shutil
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import psutil
from playwright.sync_api import Page, sync_playwright

PATIENCE_MS = 900_000


@contextmanager
def serving(script: Path, workspace: Path) -> Iterator[tuple[str, psutil.Process]]:
    """Serve a Streamlit script, and give its address and its process."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    command = [sys.executable, "-m", "streamlit", "run", str(script), f"--server.port={port}"]
    command += ["--server.headless=true", "--server.address=127.0.0.1"]
    command += ["--server.maxUploadSize=2048", "--browser.gatherUsageStats=false"]
    command += ["--logger.hideWelcomeMessage=true"]
    environment = os.environ | {"EEGCORE_WORKSPACE": str(workspace)}
    with psutil.Popen(command, env=environment, stdout=subprocess.DEVNULL) as server:
        try:
            while not server.net_connections():
                if server.poll() is not None:
                    raise SystemExit("The server did not start.")
                time.sleep(0.1)
            yield f"http://127.0.0.1:{port}", server
        finally:
            server.kill()


@contextmanager
def browser_page() -> Iterator[Page]:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"),
            args=["--disable-gpu", "--disable-background-networking"],
        )
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        page.set_default_timeout(PATIENCE_MS)
        yield page
        browser.close()
