"""Take the manual's pictures, on the synthetic samples: `python -m scripts.screenshots`."""

import io
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import Page, sync_playwright

from benchmarks.paging import serving
from eegcore.resources import APP, ASSETS, SAMPLE_DATA
from eegcore.training.train import Request
from eegcore.ui.landing.adding import SAMPLES, Sample
from eegcore.workspace import Workspace
from run import find_chromium

_PAGES_WITH_CHARTS = {
    "train": "train?run=1",
    "results": "results?run=1",
    "night": "night?recording=synthetic-1.edf",
    "trials": "results?run=2&tab=Scalp maps",
}
_PATIENCE_MS = 600_000


def take(page: Page, name: str, wait_for: str) -> None:
    page.locator(wait_for).first.wait_for()
    page.mouse.move(0, 0)
    page.wait_for_timeout(4000)
    picture = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
    # A palette makes the file about a third of the size.
    small = picture.quantize(256, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
    small.save(ASSETS / "screenshots" / f"{name}.png", optimize=True)


def train_on(workspace: Workspace, sample: Sample, request: Request, count: int) -> None:
    """Train on a sample's first recordings, in the sample's own project."""
    project = workspace.in_project(workspace.projects.named(sample.project).id)
    recordings = project.imports.add([SAMPLE_DATA / sample.study]).recordings
    project.runs.train(recordings[:count], request)
    project.runs.wait()


def train_both(workspace: Workspace) -> None:
    sleep, *_, imagery = SAMPLES
    train_on(workspace, sleep, Request("events", ["spindle"], settings={"generations": 15}), 4)
    cued = Request("trials", ["T1", "T2"], split="recording", settings={"generations": 2})
    train_on(workspace, imagery, cued, 3)


def take_all(page: Page, url: str) -> None:
    page.goto(f"{url}/viewer?recording=synthetic-1.edf&t=300&detector=run-1-held-out")
    page.get_by_text("The detector gave").wait_for()
    page.keyboard.press("n")
    take(page, "viewer", ".ev-why:not(:empty)")
    for name, address in _PAGES_WITH_CHARTS.items():
        page.goto(f"{url}/{address}")
        take(page, name, ".js-plotly-plot")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        train_both(Workspace(Path(folder)))
        browser = playwright.chromium.launch(
            executable_path=find_chromium(), args=["--disable-background-networking"]
        )
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        page.set_default_timeout(_PATIENCE_MS)
        with serving(APP, EEGCORE_WORKSPACE=folder) as (url, _):
            take_all(page, url)


if __name__ == "__main__":
    main()
