import io
import shutil
import zipfile

import pytest

from eegcore import EegcoreError
from eegcore.workspace import Workspace, access
from eegcore.workspace.import_log import Status
from eegcore.workspace.montages import montages, save_montage
from eegcore.workspace.stage_codes import change_codes, imported_codes
from eegcore.workspace.waiting import Format
from tests.builders import edf_bytes, noise

SIGNAL = "\n".join(map(str, noise().ravel())).encode()


def upload(workspace, files):
    return workspace.imports.upload((name, io.BytesIO(content)) for name, content in files.items())


def answer(workspace, **changes):
    files = workspace.imports.waiting("marks")
    workspace.imports.answer({file.id: file.answers.changed(**changes) for file in files})


def save_ready(workspace):
    return workspace.imports.save_marks(workspace.imports.files_with(Status.READY))


def zipped(files):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as packed:
        for name, content in files.items():
            packed.writestr(name, content)
    return archive.getvalue()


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
    assert stages.answers.recordings == ("night1.edf",)
    answer(again, format=Format(epoch_s=30, codes="aasm"))
    assert again.imports.preview()[0].stage_meanings == {"0": "W", "2": "N2"}
    save_ready(again)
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


def night(seed):
    return edf_bytes([("C3", "uV", noise(60, seed=seed))])


def stages(stage):
    return f"onset,duration,stage\n0,60,{stage}\n".encode()


def stage_by_folder(workspace):
    found = {}
    for entry in workspace.recordings.all():
        found[entry.folder] = workspace.recordings.opened(entry.name).hypnogram.marks.labels
    return {folder: list(labels) for folder, labels in found.items()}


TWO_PEOPLE = {
    "p1/night.edf": night(1),
    "p2/night.edf": night(2),
    "p2/hypnogram.txt": stages("R"),
    "p1/hypnogram.txt": stages("N2"),
}
STUDY = (
    b"recording,subject,hypnogram\np1/night.edf,A,p1/hypnogram.txt\np2/night.edf,B,p2/hypnogram.txt"
)


@pytest.mark.parametrize(
    "batches",
    [
        [TWO_PEOPLE],
        [{"all.zip": zipped(TWO_PEOPLE)}],
        [TWO_PEOPLE | {"study.csv": STUDY}],
        [TWO_PEOPLE, {"study.csv": STUDY}],
        [dict(list(TWO_PEOPLE.items())[:2]), dict(list(TWO_PEOPLE.items())[2:])],
        [dict(list(TWO_PEOPLE.items())[2:]), dict(list(TWO_PEOPLE.items())[:2])],
    ],
    ids=["folder", "zip", "study", "study later", "marks later", "marks first"],
)
def test_files_of_one_name_are_matched_by_their_relative_paths(workspace, batches):
    for batch in batches:
        assert upload(workspace, batch).problems == []
    save_ready(workspace)
    assert stage_by_folder(workspace) == {"p1": ["N2"], "p2": ["R"]}
    assert workspace.imports.waiting() == []


@pytest.mark.parametrize("with_study", [False, True])
def test_namesakes_without_folders_are_all_kept_and_the_user_is_asked(workspace, with_study):
    files = [("a.edf", night(1)), ("b.edf", night(2))]
    files += [("hypnogram.txt", stages("N2")), ("hypnogram.txt", stages("R"))]
    if with_study:
        files.append(
            ("s.csv", b"recording,hypnogram\na.edf,p1/hypnogram.txt\nb.edf,p2/hypnogram.txt")
        )
    workspace.imports.upload((name, io.BytesIO(content)) for name, content in files)
    reports = workspace.imports.preview()
    assert [(r.status, r.content) for r in reports] == [
        (Status.NEEDS_ANSWER, "N2: 1"),
        (Status.NEEDS_ANSWER, "R: 1"),
    ]
    assert workspace.marks.layers() == []


def test_a_study_does_not_give_one_persons_file_to_two(workspace):
    files = {name: content for name, content in TWO_PEOPLE.items() if name != "p2/hypnogram.txt"}
    added = upload(workspace, files | {"study.csv": STUDY})
    assert "p2/hypnogram.txt', which is not here" in added.problems[0]
    assert stage_by_folder(workspace) == {"p1": ["N2"], "p2": []}


def test_two_scorers_are_named_by_their_folders_and_never_merged_in_silence(workspace):
    marks = b"onset,duration,label\n%d,1,spindle\n"
    upload(workspace, {"n1.edf": night(1), "ann/n1.csv": marks % 5, "bo/n1.csv": marks % 9})
    save_ready(workspace)
    assert [layer.scorer for layer in workspace.marks.layers()] == ["ann", "bo"]
    upload(workspace, {"n1_first.csv": marks % 5, "n1_second.csv": marks % 9})
    assert [report.status for report in workspace.imports.preview()] == [Status.DOUBTFUL] * 2
    workspace.imports.save_marks(workspace.imports.waiting()[:1])
    assert "already has other marks" in workspace.imports.preview()[0].doubts[0]


def test_a_bids_folder_imports_as_a_study(workspace):
    files = {
        "set/dataset_description.json": b"{}",
        "set/README": b"A data set of 2 subjects.",
        "set/participants.tsv": b"participant_id\tsex\nsub-01\tF\nsub-02\tM\n",
    }
    for number in (1, 2):
        stem = f"set/sub-0{number}/eeg/sub-0{number}_task-nap"
        channels = [(label, "uV", noise(60, seed=number + len(label))) for label in ("C3", "Fpz")]
        files[f"{stem}_eeg.edf"] = edf_bytes(channels)
        files[f"{stem}_eeg.json"] = b'{"SamplingFrequency": 100}'
        files[f"{stem}_events.tsv"] = b"onset\tduration\ttrial_type\n%d\t1\tspindle\n" % number
        files[f"{stem}_channels.tsv"] = (
            b"name\ttype\tunits\tstatus\nC3\tEEG\tuV\tgood\nFpz\tEEG\tuV\tbad\n"
        )
    added = upload(workspace, files)
    assert (added.problems, workspace.imports.waiting()) == ([], [])
    second = workspace.recordings.all()[1]
    assert (second.subject, second.groups["sex"], second.bad_channels) == ("sub-02", "M", ["Fpz"])
    assert workspace.recordings.opened(second.name).events.onsets_s.tolist() == [2]


def test_a_file_without_events_says_that_the_recording_was_scored(workspace):
    files = {"a.edf": night(1), "none.tsv": b"onset\tduration\ttrial_type\n"}
    upload(workspace, files | {"study.csv": b"recording,marks,scorer\na.edf,none.tsv,ann"})
    scoring = workspace.recordings.opened("a.edf").scorings["ann"]
    assert (len(scoring.marks), scoring.scored.pairs) == (0, ((0, 60),))


def test_stages_read_with_the_wrong_codes_can_be_given_the_right_ones(workspace):
    files = {"a.edf": night(1), "a.txt": b"0\n1\n3\n5"}
    upload(workspace, files | {"s.csv": b"recording,hypnogram,epoch_s,codes\na.edf,a.txt,15,rk"})
    change_codes(workspace.database, "a.edf", "ucddb")
    stored = workspace.recordings.opened("a.edf").hypnogram.marks
    assert [mark.label for mark in stored] == ["W", "R", "N2", "N4"]
    workspace.recordings.delete("a.edf")
    assert imported_codes(workspace.database, "a.edf") is None


def test_a_sampling_rate_can_be_corrected_unless_the_file_states_it(workspace):
    upload(workspace, {"segment.txt": SIGNAL, "a.edf": night(1)})
    workspace.imports.give_rate(workspace.imports.waiting(), 250)
    workspace.recordings.correct_rate("segment.txt", 100)
    entry = workspace.recordings.get("segment.txt")
    assert (entry.rates_hz, entry.summary["recorded_s"]) == ([100], 10)
    assert workspace.recordings.signal("segment.txt").duration_s == 10
    with pytest.raises(EegcoreError, match="states its own sampling rate"):
        workspace.recordings.correct_rate("a.edf", 200)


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
