"""Take the manual's pictures, on the synthetic samples: `python -m scripts.screenshots`."""

import io
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import Page, sync_playwright

from benchmarks.paging import serving
from eegcore.resources import APP, ASSETS, SAMPLE_DATA
from eegcore.training.train import Request
from eegcore.ui.landing.adding import SAMPLES
from eegcore.workspace import Workspace
from run import find_chromium

_CHART = ".js-plotly-plot"
_PATIENCE_MS = 600_000


def take(page: Page, name: str, wait_for: str) -> None:
    page.locator(wait_for).first.wait_for()
    page.mouse.move(0, 0)
    page.wait_for_timeout(4000)
    picture = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
    # A palette makes the file about a third of the size.
    small = picture.quantize(256, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
    small.save(ASSETS / "screenshots" / f"{name}.png", optimize=True)


def take_sleep(page: Page, url: str) -> None:
    """Make a newcomer's first clicks, and look at the run that they start."""
    page.goto(url)
    page.get_by_role("button", name="Try it on synthetic").click()
    page.get_by_text("The check of the study").wait_for()
    page.get_by_role("button", name="Start training").click()
    results = page.get_by_role("link", name="See the results")
    results.wait_for()
    page.get_by_role("heading", name="Train", exact=True).scroll_into_view_if_needed()
    take(page, "train", _CHART)
    results.click()
    page.get_by_role("tab", name="What it learnt").wait_for()
    take(page, "results", _CHART)
    page.goto(f"{url}/viewer?recording=synthetic-1.edf&t=300&detector=run-1-held-out")
    page.get_by_text("The detector gave").wait_for()
    page.keyboard.press("n")
    take(page, "viewer", ".ev-why:not(:empty)")
    page.goto(f"{url}/night?recording=synthetic-1.edf")
    take(page, "night", _CHART)


def take_trials(page: Page, url: str, workspace: Workspace) -> None:
    sample = SAMPLES[-1]
    project = workspace.in_project(workspace.projects.named(sample.project).id)
    recordings = project.imports.add([SAMPLE_DATA / sample.study]).recordings[:3]
    project.runs.train(recordings, Request("trials", ["T1", "T2"], split="recording"))
    project.runs.wait()
    page.goto(f"{url}/results?run=2&tab=Scalp maps")
    take(page, "trials", _CHART)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=find_chromium(), args=["--disable-background-networking"]
        )
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        page.set_default_timeout(_PATIENCE_MS)
        with serving(APP, EEGCORE_WORKSPACE=folder) as (url, _):
            take_sleep(page, url)
            take_trials(page, url, Workspace(Path(folder)))


if __name__ == "__main__":
    main()
