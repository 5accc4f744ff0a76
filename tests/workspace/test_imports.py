import io
import shutil
import zipfile

import pytest

from eegcore import EegcoreError
from eegcore.formats.marks.options import MarkOptions
from eegcore.workspace import Workspace, access
from eegcore.workspace.montages import montages, save_montage
from eegcore.workspace.sorting import likeliest_recording
from tests.builders import edf_bytes, noise

SIGNAL = "\n".join(map(str, noise().ravel())).encode()


def upload(workspace, files):
    return workspace.imports.upload((name, io.BytesIO(content)) for name, content in files.items())


def test_an_upload_is_sorted_and_what_is_unclear_waits(workspace):
    files = {
        "night1.edf": edf_bytes([("C3", "uV", noise(90))]),
        "night1_stages.txt": b"0\n2\n2",
        "segment.txt": SIGNAL,
        "broken.edf": b"0 nothing",
        "letter.txt": b"Dear reader, hello.",
    }
    added = upload(workspace, files)
    assert (added.recordings, len(added.problems)) == (["night1.edf"], 2)
    again = Workspace(workspace.folder)
    assert again.imports.give_rate(again.imports.waiting("signal"), 250).recordings == [
        "segment.txt"
    ]
    (stages,) = again.imports.waiting()
    assert again.imports.recording_for(stages.name) == "night1.edf"
    again.imports.save_marks(stages, "night1.edf", "ann", MarkOptions(30, "aasm"))
    assert [mark.label for mark in again.recordings.opened("night1.edf").hypnogram.marks] == [
        "W",
        "N2",
        "N2",
    ]
    assert again.recordings.signal("segment.txt").duration_s == 4
    assert again.imports.waiting() == []


def test_a_study_uploaded_with_its_files_fills_the_table(workspace, people):
    upload(workspace, {path.name: path.read_bytes() for path in people.parent.iterdir()})
    first = workspace.recordings.get("p1.edf")
    assert (first.subject, first.groups) == ("P1", {"sex": "m"})
    assert [layer.scorer for layer in workspace.marks.layers("p1.edf")] == ["annotations", "ann"]
    assert workspace.imports.waiting() == []


def test_no_name_leads_out_of_the_workspace_and_all_is_private(workspace, tmp_path):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as packed:
        packed.writestr("../../ictal/a.txt", SIGNAL)
    upload(
        workspace,
        {"../../../x.edf": edf_bytes([("C3", "uV", noise())]), "/tmp/all.zip": archive.getvalue()},
    )
    workspace.imports.give_rate(workspace.imports.waiting(), 100)
    assert [(e.name, e.folder) for e in workspace.recordings.all()] == [
        ("x.edf", ""),
        ("a.txt", "ictal"),
    ]
    assert list(tmp_path.iterdir()) == [workspace.folder]
    assert [path for path in tmp_path.rglob("*") if path.stat().st_mode & 0o077] == []


def test_the_same_file_is_added_once_and_a_namesake_apart(workspace):
    first, second = (edf_bytes([("C3", "uV", noise(seed=seed))]) for seed in (0, 1))
    names = [upload(workspace, {"x.edf": content}).recordings for content in (first, first, second)]
    assert names == [["x.edf"], ["x.edf"], ["x (2).edf"]]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("Visual_scoring1_excerpt1.txt", "excerpt1.edf"),
        ("Hypnogram_excerpt12.txt", "excerpt12.edf"),
        ("excerpt13.txt", None),
        ("SC4001EC-Hypnogram.edf", "SC4001E0-PSG.edf"),
        ("SC4002EC-Hypnogram.edf", None),
        ("sub-01_task-sleep_events.tsv", "sub-01_task-sleep_eeg.edf"),
    ],
)
def test_marks_are_paired_with_a_recording_by_name(name, expected):
    recordings = ["excerpt1.edf", "excerpt12.edf", "SC4001E0-PSG.edf", "sub-01_task-sleep_eeg.edf"]
    assert likeliest_recording(name, recordings) == expected


def test_a_moved_or_changed_file_is_named_and_its_marks_are_kept(workspace, people, tmp_path):
    path = shutil.copy(people.with_name("p1.edf"), tmp_path / "p1.edf")
    workspace.imports.add([path])
    marks = workspace.marks.by_scorer("p1.edf")
    moved = path.rename(tmp_path / "elsewhere.edf")
    with pytest.raises(EegcoreError, match="no longer at"):
        workspace.recordings.source("p1.edf")
    assert workspace.imports.add([moved]).recordings == ["p1.edf"]
    assert workspace.recordings.signal("p1.edf").duration_s == 480
    moved.write_bytes(moved.read_bytes()[:-500])
    with pytest.raises(EegcoreError, match="has changed since"):
        workspace.recordings.source("p1.edf")
    assert workspace.marks.by_scorer("p1.edf") == marks
    workspace.recordings.delete("p1.edf")
    assert (moved.exists(), workspace.marks.layers()) == (True, [])


def test_with_a_login_only_named_folders_can_be_read(workspace, people, tmp_path, monkeypatch):
    monkeypatch.setattr(access, "_login", access.Login("hash"))
    allowed = tmp_path / "allowed"
    allowed.mkdir()
    (allowed / "link.edf").symlink_to(people.with_name("p1.edf"))
    shutil.copy(people.with_name("p2.edf"), allowed)
    monkeypatch.setenv("EEGCORE_FOLDERS", str(allowed))
    study = {"s.csv": f"recording\n{people.with_name('p3.edf')}".encode()}
    attempts = [
        workspace.imports.add([people.parent]),
        workspace.imports.add([allowed]),
        upload(workspace, study),
    ]
    assert ["outside the folders" in added.problems[0] for added in attempts] == [True] * 3
    assert [entry.name for entry in workspace.recordings.all()] == ["p2.edf"]


def test_montages_pair_only_channels_with_one_reference(workspace):
    labels = ["EEG C3-REF", "EEG P3-REF", "EEG A2-REF", "C4-A1", "O1-Cz"]
    upload(
        workspace,
        {"x.edf": edf_bytes([(label, "uV", noise(seed=i)) for i, label in enumerate(labels)])},
    )
    save_montage(workspace.database, "Mine", ["EEG P3-REF - average", "Fz"])
    found = montages(workspace.database, workspace.recordings.signal("x.edf"))
    assert found["AASM"] == ["C4-A1", "EEG C3-REF - EEG A2-REF"]
    assert (found["Bipolar"], found["Mine"]) == (
        ["EEG C3-REF - EEG P3-REF"],
        ["EEG P3-REF - average"],
    )
