"""From a key press to a painted page, beside redrawing the same traces with `st.plotly_chart`."""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import psutil
from playwright.sync_api import Page, sync_playwright

from benchmarks.support import eeg_labels, write_long_edf
from eegcore.resources import APP
from eegcore.workspace import Workspace

_TURNS = 20
# Times from the input event to the end of the first frame that shows the new page.
_STOPWATCH = """(selector) => {
  const shown = (element) => element?.dataset.startS ?? element?.textContent;
  const read = () => shown(document.querySelector(selector));
  const before = read();
  window.lap = new Promise((done, fail) => {
    setTimeout(() => fail(new Error("The page did not turn.")), 20000);
    const look = () => (read() ?? before) === before
      ? requestAnimationFrame(look)
      : setTimeout(() => done(performance.now() - window.pressedAt));
    look();
  });
}"""
# It must listen before the viewer does, which keeps its keys to itself.
_NOTE_PRESSES = """for (const kind of ["keydown", "pointerdown"]) {
  addEventListener(kind, (event) => (window.pressedAt = event.timeStamp), true);
}"""
_VIEWER = "[data-testid=eeg-viewer]"


@contextmanager
def serving(script: Path, **environment: str) -> Iterator[tuple[str, int]]:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    command = [sys.executable, "-m", "streamlit", "run", str(script), f"--server.port={port}"]
    command += [
        "--server.headless=true",
        "--server.address=127.0.0.1",
        "--browser.gatherUsageStats=false",
    ]
    with subprocess.Popen(
        command, env=os.environ | environment, stdout=subprocess.DEVNULL
    ) as server:
        while not psutil.Process(server.pid).net_connections():
            time.sleep(0.2)
        time.sleep(2)
        try:
            yield f"http://127.0.0.1:{port}", server.pid
        finally:
            server.kill()


def median_ms(
    page: Page, selector: str, click_at: list[tuple[float, float]] | None = None
) -> float:
    """Half a second passes between turns, as it would for a quick scorer."""
    laps = []
    for turn in range(_TURNS):
        page.wait_for_timeout(500)
        page.evaluate(_STOPWATCH, selector)
        if click_at:
            page.mouse.click(*click_at[turn % len(click_at)])
        else:
            page.keyboard.press("ArrowRight")
        laps.append(page.evaluate("window.lap"))
    return float(np.median(laps))


def far_places(page: Page) -> list[tuple[float, float]]:
    """Places on the night strip, hours apart."""
    box = page.locator(".ev-night").bounding_box()
    assert box
    return [(box["x"] + 180 + 410 * turn % 800, box["y"] + 20) for turn in range(_TURNS)]


def open_viewer(page: Page, url: str, name: str, channels: int) -> None:
    page.goto(f"{url}/viewer?recording={name}")
    page.get_by_role("tab", name="Channels").click()
    page.get_by_label("Montage", exact=True).select_option("As recorded")
    assert page.get_by_label("Gain of").count() == channels
    page.locator(".ev-night[data-state=ready]").wait_for()


def memory_over_a_thousand_pages(page: Page, server_pid: int) -> None:
    devtools = page.context.new_cdp_session(page)
    page.keyboard.press("Home")
    for turn in range(1, 1001):
        start_s = 30 * (turn if turn <= 900 else 1800 - turn)
        page.keyboard.press("ArrowRight" if turn <= 900 else "ArrowLeft")
        page.wait_for_function(f"document.querySelector('{_VIEWER}').dataset.startS == {start_s}")
        if turn in (100, 1000):
            devtools.send("HeapProfiler.collectGarbage")
            heap = devtools.send("Runtime.getHeapUsage")
            browser_mb = (heap["usedSize"] + heap.get("backingStorageSize", 0)) / 2**20
            server_mb = psutil.Process(server_pid).memory_info().rss / 2**20
            print(
                f"After {turn} pages: {browser_mb:.0f} MB in the page, {server_mb:.0f} MB in the "
                "server"
            )


def processor_ms(page: Page, server_pid: int, turns: int = 100) -> tuple[float, float]:
    """Processor time for a turn, in the page and in the server. Other load hardly changes it."""
    devtools = page.context.new_cdp_session(page)
    devtools.send("Performance.enable", {"timeDomain": "threadTicks"})

    def used_s() -> np.ndarray:
        metrics = devtools.send("Performance.getMetrics")["metrics"]
        in_page = next(metric["value"] for metric in metrics if metric["name"] == "TaskDuration")
        return np.array([in_page, sum(psutil.Process(server_pid).cpu_times()[:2])])

    page.keyboard.press("Home")
    before = used_s()
    for turn in range(1, turns + 1):
        page.keyboard.press("ArrowRight")
        page.wait_for_function(f"document.querySelector('{_VIEWER}').dataset.startS == {30 * turn}")
    in_page_ms, in_server_ms = 1000 * (used_s() - before) / turns
    return float(in_page_ms), float(in_server_ms)


def main() -> None:
    with tempfile.TemporaryDirectory() as name, sync_playwright() as playwright:
        nights = [write_long_edf(Path(name) / f"{n}.edf", 8, eeg_labels(n)) for n in (12, 64)]
        Workspace(Path(name) / "workspace").imports.add(nights)
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"),
            args=["--disable-gpu", "--disable-background-networking"],
        )
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        page.add_init_script(_NOTE_PRESSES)
        with serving(Path(__file__).with_name("plotly_page.py"), NIGHT=str(nights[0])) as (url, _):
            page.goto(url)
            page.locator(".gtitle").wait_for()
            box = page.get_by_role("button", name="Next").bounding_box()
            assert box
            peer_ms = median_ms(page, ".gtitle", [(box["x"] + 9, box["y"] + 9)])
        with serving(APP, EEGCORE_WORKSPACE=str(Path(name) / "workspace")) as (url, pid):
            open_viewer(page, url, "12.edf", 12)
            ours_ms = median_ms(page, _VIEWER)
            print(
                f"12 channels: {ours_ms:.0f} ms; "
                f"st.plotly_chart takes {peer_ms:.0f} ms, {peer_ms / ours_ms:.1f} times as long"
            )
            print(f"A far jump: {median_ms(page, _VIEWER, far_places(page)):.0f} ms")
            in_page_ms, in_server_ms = processor_ms(page, pid)
            print(
                f"Processor time: {in_page_ms:.0f} ms in the page, {in_server_ms:.0f} in the server"
            )
            memory_over_a_thousand_pages(page, pid)
            open_viewer(page, url, "64.edf", 64)
            print(f"64 channels: {median_ms(page, _VIEWER):.0f} ms")


if __name__ == "__main__":
    main()
