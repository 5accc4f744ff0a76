"""How long each page takes with 500 recordings and 100 runs, beside a project of 4 and 1.

The recordings are short and synthetic, but each has as many marks as a whole night. The runs are
copies of one real run. Name pages, as in `python -m benchmarks.large_project Train Runs`, to time
only those.
"""

import json
import shutil
import statistics
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil
from playwright.sync_api import Page

from benchmarks.dashboard_support import browser_page, serving
from eegcore import Mark, Marks
from eegcore.resources import APP, SAMPLE_DATA
from eegcore.training.train import Request
from eegcore.ui.links import PAGES
from eegcore.workspace import Workspace

RECORDINGS, RUNS, VISITS = 500, 100, 3
_EPOCHS, _SPINDLES = 960, 500
# Resolves once the script has started and ended, the page has been drawn, and nothing is loading.
_CLICK_AND_WAIT = """link => new Promise((done) => {
  const app = document.querySelector("[data-testid=stApp]");
  const busy = "[data-testid=stSkeleton], [data-testid=eeg-viewer]:not([data-state=ready])";
  let hasRun = false;
  const observer = new MutationObserver(() => { hasRun = true; });
  observer.observe(app, { attributeFilter: ["data-test-script-state"] });
  link.click();
  const timer = setInterval(() => {
    if (hasRun && app.dataset.testScriptState === "notRunning" && !document.querySelector(busy)) {
      clearInterval(timer);
      observer.disconnect();
      requestAnimationFrame(done);
    }
  }, 20);
})"""


class Timing(NamedTuple):
    clock_s: float
    server_cpu_s: float
    browser_cpu_s: float

    @property
    def cpu_s(self) -> float:
        return self.server_cpu_s + self.browser_cpu_s


def fill(small: Workspace, large: Workspace, folder: Path) -> None:
    names = small.imports.add([SAMPLE_DATA / "study.csv"], trusted=True).recordings
    request = Request("fixed-inputs", ["spindle"], settings={"generations": 2, "population": 20})
    number = small.runs.train(names, request)
    small.runs.wait()
    job = small.runs.get(number)
    copies = [_add_recording(large, folder, number) for number in range(RECORDINGS)]
    stored = json.dumps({**job.request, "recordings": copies})
    with large.database.write() as db:
        for number in range(RUNS):
            shutil.copytree(job.folder, large.folder / f"runs/copy-{number}")
            db.execute(
                "INSERT INTO runs (folder, title, state, created, request, kind, project) "
                "VALUES (?, ?, 'done', ?, ?, 'train', ?)",
                [f"runs/copy-{number}", job.title, job.created, stored, large.database.project_id],
            )


def _add_recording(workspace: Workspace, folder: Path, number: int) -> str:
    content = bytearray((SAMPLE_DATA / "synthetic-1.edf").read_bytes())
    # Another patient code makes it another file.
    content[8:16] = f"{number:08}".encode()
    path = folder / f"night-{number}.edf"
    path.write_bytes(content)
    name = workspace.recordings.add(path)
    workspace.recordings.update(name, subject=f"S{number // 2}", groups={"site": f"{number % 3}"})
    stages = [Mark(30 * i, 30, ("W", "N1", "N2", "N3", "R")[i // 8 % 5]) for i in range(_EPOCHS)]
    spindles = [Mark(50 * i + 7, 1, "spindle") for i in range(_SPINDLES)]
    workspace.marks.add(name, "synthetic", Marks(stages + spindles), source="synthetic")
    return name


def cpu_times_s(server: psutil.Process) -> tuple[float, float]:
    browser_s = 0.0
    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            if "chrom" in process.name():
                browser_s += sum(process.cpu_times()[:2])
    return sum(server.cpu_times()[:2]), browser_s


def visit(page: Page, title: str, server: psutil.Process) -> Timing:
    link = page.locator(".st-key-navigation").get_by_role("link", name=title)
    link.wait_for()
    server_s, browser_s = cpu_times_s(server)
    began = time.perf_counter()
    link.evaluate(_CLICK_AND_WAIT)
    clock_s = time.perf_counter() - began
    server_end_s, browser_end_s = cpu_times_s(server)
    if page.get_by_test_id("stException").count():
        raise SystemExit(f"The page {title} failed.")
    return Timing(clock_s, server_end_s - server_s, browser_end_s - browser_s)


def time_pages(
    page: Page, address: str, titles: list[str], server: psutil.Process
) -> dict[str, list[Timing]]:
    page.goto(address)
    page.get_by_test_id("stDataFrame").first.wait_for()
    timings: dict[str, list[Timing]] = {title: [] for title in titles}
    for _ in range(1 + VISITS):
        for title in titles:
            timings[title].append(visit(page, title, server))
    return timings


def median(timings: list[Timing]) -> Timing:
    return Timing(*map(statistics.median, zip(*timings, strict=True)))


def main() -> None:
    titles = sys.argv[1:] or [entry.title for entry in PAGES.values()]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        small = Workspace(folder / "workspace", project_id=1)
        large = small.in_project(small.projects.create("Large").id)
        fill(small, large, folder)
        with serving(APP, small.folder) as (address, server), browser_page() as page:
            peer = time_pages(page, f"{address}/runs?project=1", titles, server)
            ours = time_pages(page, f"{address}/runs?project={large.project.id}", titles, server)
    for title in titles:
        first, later = ours[title][0], median(ours[title][1:])
        ratio = later.cpu_s / median(peer[title][1:]).cpu_s
        print(
            f"{title}: {later.clock_s:.2f} s by the clock, with {later.server_cpu_s:.2f} s of CPU "
            f"in the server and {later.browser_cpu_s:.2f} s in the browser, which is {ratio:.1f} "
            f"times the small project's. First visit: {first.clock_s:.2f} s by the clock, "
            f"{first.cpu_s:.2f} s of CPU."
        )


if __name__ == "__main__":
    main()
