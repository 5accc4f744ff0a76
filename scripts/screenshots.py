"""Take the manual's pictures, on the synthetic samples: `python -m scripts.screenshots`."""

import shutil
import tempfile
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

from benchmarks.paging import serving
from eegcore.resources import APP, ASSETS, SAMPLE_DATA
from eegcore.training.train import Request
from eegcore.workspace import Workspace


def take(page: Page, name: str, wait_for: str) -> None:
    page.locator(wait_for).first.wait_for(timeout=180_000)
    page.wait_for_timeout(2500)
    page.screenshot(path=ASSETS / "screenshots" / f"{name}.png")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        workspace = Workspace(Path(folder))
        workspace.imports.add([SAMPLE_DATA / "study.csv"])
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-background-networking"]
        )
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        with serving(APP, EEGCORE_WORKSPACE=folder) as (url, _):
            page.goto(f"{url}/train")
            page.get_by_role("button", name="Start training").click()
            take(page, "train", ".js-plotly-plot")
            page.get_by_role("link", name="See the results").click(timeout=180_000)
            take(page, "results", ".js-plotly-plot")
            page.goto(f"{url}/viewer?recording=synthetic-1.edf&t=300&detector=run-1-held-out")
            page.get_by_text("The detector gave").wait_for()
            page.keyboard.press("n")
            take(page, "viewer", ".ev-why:not(:empty)")
            page.goto(f"{url}/night?recording=synthetic-1.edf")
            take(page, "night", ".js-plotly-plot")
            cued = workspace.imports.add([SAMPLE_DATA / "cued" / "cued.csv"]).recordings[:3]
            workspace.runs.train(cued, Request("trials", ["T1", "T2"], split="recording"))
            workspace.runs.wait()
            page.goto(f"{url}/results?run=2&tab=Scalp maps")
            take(page, "trials", ".js-plotly-plot")


if __name__ == "__main__":
    main()
