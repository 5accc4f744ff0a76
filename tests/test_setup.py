"""The pinned requirements, and the check that they install from wheels alone."""

import zipfile

import pytest

from scripts import check_wheels, pin_requirements


@pytest.fixture
def local_index(tmp_path, monkeypatch):
    """The opening lines of a requirements file whose only package, `probe`, has few wheels."""
    monkeypatch.setenv("UV_OFFLINE", "1")
    monkeypatch.setenv("UV_NO_CACHE", "1")
    for platform in ("manylinux_2_17_x86_64", "win_amd64", "macosx_11_0_arm64"):
        for python in ("cp311", "cp312"):
            tag = f"{python}-{python}-{platform}"
            with zipfile.ZipFile(tmp_path / f"probe-1.0-{tag}.whl", "w") as wheel:
                metadata = "Metadata-Version: 2.1\nName: probe\nVersion: 1.0\n"
                wheel.writestr("probe-1.0.dist-info/METADATA", metadata)
    (tmp_path / "probe-1.0.tar.gz").touch()
    return f"--no-index\n--find-links {tmp_path.as_uri()}\n"


def test_the_wheel_check_names_each_system_that_would_need_a_compiler(
    local_index, tmp_path, capsys
):
    (tmp_path / "probe-1.0-cp312-cp312-win_amd64.whl").unlink()
    assert check_wheels.check(local_index + "probe==1.0") == 1
    output = capsys.readouterr().out
    assert "Python 3.12 on Linux: ok" in output
    assert "Python 3.12 on Windows: FAILED" in output
    assert output.count("FAILED") == output.count("has no usable wheels") == 7


def test_the_wheel_check_passes_once_a_marker_leaves_the_package_out(local_index, capsys):
    assert check_wheels.check(local_index + "probe==1.0; python_version < '3.13'") == 0
    assert capsys.readouterr().out.count(": ok") == 12


def test_a_pin_keeps_its_marker():
    pins = pin_requirements.pins(["pytest; python_version >= '3'"], written=[])
    assert f'pytest=={pytest.__version__}; python_version >= "3"' in pins


def test_a_package_for_another_python_keeps_its_written_version():
    declared = ["probe; python_version < '3'"]
    pins = pin_requirements.pins(declared, written=["probe==1.0"])
    assert pins == {'probe==1.0; python_version < "3"'}
    with pytest.raises(SystemExit, match="with a Python that it applies to"):
        pin_requirements.pins(declared, written=[])
