import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.builders import write_people

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

PROJECT = Path(__file__).parent.parent


@pytest.fixture(scope="session")
def real_data():
    """The folder of public recordings. Without it a test skips, or in CI fails."""
    folder = Path(os.environ.get("EEGCORE_DATA", PROJECT.parent / "shared" / "data")).resolve()
    if not folder.is_dir():
        reason = f"The real recordings are not in {folder}. Set EEGCORE_DATA to their folder."
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    return folder


@pytest.fixture(scope="session")
def sample_data():
    return PROJECT / "sample_data"


@pytest.fixture(scope="session", autouse=True)
def _keep_out_of_user_folders(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("EEGCORE_CACHE", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("EEGCORE_WORKSPACE", str(tmp_path_factory.mktemp("workspace")))
        patch.setenv("EEGCORE_WORKERS", "1")
        yield


@pytest.fixture(scope="session")
def people(tmp_path_factory):
    """The path of a small synthetic study of spindles. Tests must not change its files."""
    return write_people(tmp_path_factory.mktemp("people"))


@pytest.fixture
def write(tmp_path):
    def write_file(name, content, encoding="utf-8"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return write_file
