"""The server's memory over three uploads of 1 GB, beside Streamlit's own uploader."""

import tempfile
from collections.abc import Sequence
from pathlib import Path

import psutil
from playwright.sync_api import Locator, Page

from benchmarks.dashboard_support import browser_page, serving
from benchmarks.support import eeg_labels, write_long_edf
from eegcore.resources import APP

_PEER = """
import streamlit as st
files = st.file_uploader("Files", accept_multiple_files=True)
st.text(f"Holds {len(files)} files")
"""


def megabytes(process: psutil.Process) -> float:
    return float(process.memory_info().rss) / 2**20


def peak_until(shown: Locator, server: psutil.Process) -> float:
    peak_mb = megabytes(server)
    while not shown.is_visible():
        shown.page.wait_for_timeout(50)
        peak_mb = max(peak_mb, megabytes(server))
    return peak_mb


def upload_to_eegcore(page: Page, nights: Sequence[Path], folder: Path) -> None:
    with serving(APP, folder / "workspace") as (address, server):
        page.goto(address)
        page.locator(".upload[data-ready]").wait_for()
        start_mb = peak_mb = megabytes(server)
        for count, night in enumerate(nights, 1):
            page.locator("input[type=file]").set_input_files(night)
            page.get_by_role("button", name="Add the file").click()
            added = page.get_by_text(f"Added {count} recording")
            peak_mb = max(peak_mb, peak_until(added, server))
        report("eegcore", start_mb, peak_mb, megabytes(server))


def upload_to_streamlit(page: Page, nights: Sequence[Path], folder: Path) -> None:
    (folder / "peer.py").write_text(_PEER)
    with serving(folder / "peer.py", folder / "unused") as (address, server):
        page.goto(address)
        page.get_by_text("Holds 0 files").wait_for()
        start_mb = peak_mb = megabytes(server)
        for count, night in enumerate(nights, 1):
            page.locator("input[type=file]").set_input_files(night)
            peak_mb = max(peak_mb, peak_until(page.get_by_text(f"Holds {count} files"), server))
        report("st.file_uploader", start_mb, peak_mb, megabytes(server))


def report(name: str, start_mb: float, peak_mb: float, end_mb: float) -> None:
    print(
        f"{name}: {start_mb:.0f} MB at the start, {end_mb - start_mb:+.0f} MB at the end, "
        f"and {peak_mb - start_mb:+.0f} MB at the peak",
        flush=True,
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as name, browser_page() as page:
        folder = Path(name)
        nights = []
        for seed in (1, 2, 3):
            nights.append(write_long_edf(folder / f"{seed}.edf", 9, eeg_labels(64), seed=seed))
        print(f"Three synthetic nights of {nights[0].stat().st_size / 1e9:.2f} GB each")
        upload_to_eegcore(page, nights, folder)
        upload_to_streamlit(page, nights, folder)


if __name__ == "__main__":
    main()
