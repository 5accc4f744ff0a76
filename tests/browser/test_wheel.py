import os
import subprocess
import sys
import zipfile
from urllib.request import ProxyHandler, build_opener

from playwright.sync_api import expect

from eegcore import read_study
from tests.browser.conftest import PROJECT
from tests.browser.driving import Viewer
from tests.builders import free_port, wait_until


def answers(url):
    try:
        return build_opener(ProxyHandler({})).open(url, timeout=5).close() is None
    except OSError:
        return False


def test_a_wheel_serves_the_pages_and_samples_outside_the_checkout(page, tmp_path):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path],
        cwd=PROJECT,
        check=True,
    )
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    package, url = tmp_path / "site" / "eegcore", f"http://127.0.0.1:{(port := free_port())}"
    assert len(list(package.rglob("study.csv"))) == 1
    seizures = package / "sample_data" / "seizures"
    recordings = read_study(seizures / "seizures.csv").recordings
    assert [(seizures / name).is_file() for name in recordings] == 5 * [True]
    (package / "assets" / "theme.css").write_text(".stApp { --from-the-wheel: yes }")
    command = [sys.executable, "-m", "eegcore", "app", package / "sample_data" / "synthetic-2.edf"]
    command += ["--port", str(port), "--workspace", tmp_path / "workspace"]
    environment = os.environ | {
        "PYTHONPATH": str(package.parent),
        "STREAMLIT_SERVER_HEADLESS": "true",
    }
    with subprocess.Popen(command, cwd=tmp_path, env=environment) as server:
        try:
            wait_until(lambda: answers(f"{url}/_stcore/health"))
            viewer = Viewer(page, f"{url}/viewer?recording=synthetic-2.edf")
            page.keyboard.press("ArrowRight")
            viewer.expect_start(30)
            expect(page.get_by_test_id("stApp")).to_have_css("--from-the-wheel", "yes")
            page.get_by_role("link", name="Train").click()
            expect(page.get_by_role("button", name="Start training")).to_be_visible()
        finally:
            server.kill()
