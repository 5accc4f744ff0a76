import csv
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import eegcore
from eegcore import EegcoreError, Mark, Marks
from eegcore.analysis import event_tables
from eegcore.analysis.applying import applied
from eegcore.analysis.cohort import apply_to_study
from eegcore.analysis.findings import findings_of_study
from eegcore.charts.topography import scalp_position, value_map
from eegcore.cli import main
from eegcore.data import Channel
from eegcore.dataset.entries import ScoredRecording
from eegcore.detection.every_channel import event_numbers, group_channels
from sample_data.nights import night

EEG = ("EEG F3-M2", "EEG C3-M2", "EEG O1-M2")


@pytest.fixture(scope="module")
def detector():
    return eegcore.load_detector("spindles")


@pytest.fixture(scope="module")
def recording():
    return night(1, 6, 100, (*EEG, "EOG E1-M2"))


def table(path):
    return list(csv.DictReader(path.read_text().splitlines(), delimiter="\t"))


def test_all_gives_each_eeg_channel_the_marks_that_it_gets_alone(detector, recording):
    marks = detector.detect(recording, channel="all")
    assert {mark.channel for mark in marks} <= set(EEG)
    assert len({mark.channel for mark in marks}) > 1
    for label in EEG:
        alone = detector.detect(recording, channel=label)
        assert [mark for mark in marks if mark.channel == label] == list(alone)


def test_flat_and_bad_channels_are_left_out_and_named(detector, recording):
    flat = Channel.from_array("Pz", np.zeros(recording.channels[0].samples), 100)
    source = replace(recording, channels=(*recording.channels, flat)).with_bad_channels([EEG[0]])
    found = applied(detector, replace(ScoredRecording.of(source), channels=("ALL",)))
    assert found.channels == EEG[1:]
    assert "'EEG F3-M2'. Listed as bad" in found.notes[0]
    assert "'Pz'. The signal is flat" in found.notes[1]
    with pytest.raises(EegcoreError, match=r"No channel .* flat"):
        detector.detect(replace(recording, channels=(flat,)), channel="all")


def test_a_stager_cannot_be_applied_to_every_channel(recording):
    with pytest.raises(EegcoreError, match="Only a detector that finds events"):
        eegcore.load_detector("stages").detect(recording, channel="all")


def test_marks_that_coincide_become_one_event_and_are_not_chained():
    marks = Marks(
        [
            Mark(10.0, 1, "spindle", "C3", score=0.9),
            Mark(10.5, 1, "spindle", "F3", score=0.6),
            Mark(11.1, 1, "spindle", "O1", score=0.5),
            Mark(10.0, 1, "k-complex", "O1", score=0.7),
        ]
    )
    assert list(group_channels(marks)) == [
        Mark(10.0, 1.5, "spindle", "C3+F3", score=0.9),
        Mark(10.0, 1, "k-complex", "O1", score=0.7),
        Mark(11.1, 1, "spindle", "O1", score=0.5),
    ]


@given(st.lists(st.tuples(st.floats(0, 6), st.floats(0, 2), st.sampled_from("ABC")), max_size=25))
def test_every_mark_is_in_one_event_which_has_each_channel_once(rows):
    marks = Marks(Mark(onset_s, length_s, "x", channel) for onset_s, length_s, channel in rows)
    channels = [event.channel.split("+") for event in group_channels(marks)]
    assert sum(map(len, channels)) == len(marks)
    assert all(len(set(names)) == len(names) for names in channels)
    assert set(event_numbers(marks)) == set(range(1, len(channels) + 1))


def test_the_command_numbers_the_events_or_groups_them(sample_data, tmp_path, capsys):
    command = ["detect", "spindles", str(sample_data / "synthetic-1.edf"), "--channel", "all"]
    assert main([*command, "--out", str(tmp_path / "each.tsv")]) == 0
    assert "Channels used: 'EEG F3-M2', 'EEG C3-M2', 'EEG O1-M2'" in capsys.readouterr().out
    assert main([*command, "--group", "--out", str(tmp_path / "grouped.tsv")]) == 0
    each, grouped = table(tmp_path / "each.tsv"), table(tmp_path / "grouped.tsv")
    assert len({row["event_number"] for row in each}) == len(grouped) < len(each)
    assert all(10 <= float(row["frequency_hz"]) <= 16.5 for row in grouped)
    assert len(eegcore.read_marks(tmp_path / "each.tsv").labelled("spindle")) == len(each)
    assert main([*command[:3], "--group", "--out", str(tmp_path / "x.tsv")]) == 1
    assert main([*command, "--szcore", "--out", str(tmp_path / "x.tsv")]) == 1


def test_a_cohorts_scalp_table_has_each_channels_own_figures(detector, sample_data, tmp_path):
    study = eegcore.read_study(sample_data / "study.csv")
    study = replace(study, rows=tuple(replace(row, channels=("all",)) for row in study.rows[:2]))
    rows = apply_to_study(detector, study, tmp_path / "all.tsv").rows
    findings = findings_of_study(rows, tmp_path / "all.tsv")
    assert findings.sites == ["C3-M2", "F3-M2", "O1-M2"]
    scalp = event_tables.scalp_table(findings).set_index("channel")
    assert scalp["events"].sum() == sum(row["count"] for row in rows)
    occipital = []
    for row in study.rows:
        alone = replace(ScoredRecording.of(eegcore.read_recording(row.path)), channels=EEG[2:])
        occipital.append(applied(detector, alone).summary)
    for column, figure in (("per_min", "per_min"), ("peak_to_peak_uv", "mean_peak_to_peak_uv")):
        expected = np.mean([summary[figure] for summary in occipital])
        assert scalp.loc["O1-M2", column] == pytest.approx(expected, abs=0.01)
    assert scalp.loc["C3-M2", "peak_to_peak_uv"] > scalp.loc["O1-M2", "peak_to_peak_uv"]
    assert scalp.loc["C3-M2", "frequency_hz"] == pytest.approx(13.1, abs=1)


def test_a_scalp_map_has_the_nose_up_and_the_left_on_the_left():
    assert scalp_position("EEG F3-A2")[0] < 0 < scalp_position("EEG F3-A2")[1]
    assert scalp_position("T4") == scalp_position("T8..")
    assert scalp_position("Ch 7") is None
    values = {"F3": 4.0, "F4": 3.0, "P3": 2.0, "P4": 1.0, "Ch 7": 9.0, "Cz": np.nan}
    field, electrodes = value_map(values, "Density", (1, 4)).data
    assert list(electrodes.text) == ["F3", "F4", "P3", "P4"]
    x, y = scalp_position("P3")
    assert field.z[abs(field.y - y).argmin(), abs(field.x - x).argmin()] == pytest.approx(
        2, abs=0.1
    )


def test_seizures_are_measured_once_and_written_for_szcore(sample_data, tmp_path, capsys):
    path = sample_data / "seizures" / "seizures.csv"
    settings = {"generations": 2, "population": 10}
    detector = eegcore.train(path, "seizures", split="none", settings=settings).detector
    detector.save(tmp_path / "d.json")
    first = eegcore.read_study(path).rows[0].path
    recording = eegcore.read_recording(first)
    assert detector.detect(recording, channel="all") == detector.detect(recording)
    found = applied(detector, replace(ScoredRecording.of(recording), channels=("all",)))
    assert list(found.measures) == ["peak_to_peak_uv", "frequency_hz", "stage", "unit_assumed"]
    assert min(found.measures["peak_to_peak_uv"]) > 50

    command = ["detect", str(tmp_path / "d.json"), "--szcore", "--out"]
    assert main([*command, str(tmp_path / "x_events.tsv"), str(first)]) == 0
    assert "It is not an alarm" in capsys.readouterr().err
    rows = table(tmp_path / "x_events.tsv")
    assert [float(row["onset"]) for row in rows] == found.marks.onsets_s.tolist()
    assert {row["eventType"] for row in rows} == {"sz"}
    for _ in range(2):
        assert main([*command, str(tmp_path / "all.tsv"), str(path)]) == 0
    assert table(tmp_path / "all_szcore" / f"{first.stem}_events.tsv") == rows
    (tmp_path / "all_szcore" / "README.txt").unlink()
    assert main([*command, str(tmp_path / "all.tsv"), str(path)]) == 1
