import pytest

from eegcore.workspace import Workspace


@pytest.fixture
def workspace(tmp_path):
    return Workspace(tmp_path / "workspace")


@pytest.fixture
def stocked(workspace, people):
    assert workspace.imports.add([people], trusted=True).problems == []
    return workspace
