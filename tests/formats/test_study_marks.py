"""Choosing how marks are read, in a study and on the command line. The files are synthetic."""

import numpy as np
import pytest

from eegcore import EegcoreError, read_study
from eegcore.cli import main
from eegcore.dataset.entries import open_entry, study_entries
from eegcore.formats.study import write_study

TWO_SCORERS = "onset,duration,rater_a,rater_b\n0,30,W,N1\n30,30,N2,N2\n"


@pytest.fixture
def opened(write):
    """Open the one recording of a study that has these other columns."""
    write("night.txt", "\n".join(map(str, np.random.default_rng(0).integers(-50, 50, 600))))

    def open_study(**cells):
        cells = {"recording": "night.txt", "rate_hz": "10", **cells}
        path = write("study.csv", "\t".join(cells) + "\n" + "\t".join(cells.values()))
        return open_entry(*study_entries(read_study(path)))

    return open_study


@pytest.mark.parametrize("spelling", ["p 01", "P\u00a001", "P  01", "P01", "P\u200b 01", "Ｐ 01"])
def test_spellings_of_one_subject_are_one_person(write, spelling):
    text = f"recording,subject\na.edf,P 01\nb.edf,{spelling}\nc.edf,P 02"
    assert [row.subject for row in read_study(write("study.csv", text)).rows] == (
        ["P 01", "P 01", "P 02"]
    )


@pytest.mark.parametrize("cells", [{"hypnogram_columns": "stage=rater_b"}, {"scorer": "Rater B"}])
def test_a_study_chooses_between_columns(write, opened, cells):
    write("stages.csv", TWO_SCORERS)
    with pytest.raises(EegcoreError, match="study's hypnogram_columns column with 'stage=rater_a'"):
        opened(hypnogram="stages.csv")
    assert opened(hypnogram="stages.csv", **cells).hypnogram.states == ("N1", "N2")


def test_a_choice_of_columns_is_written_back(write, tmp_path):
    text = "recording,marks,marks_columns\na.edf,a.csv,onset=2;unit=samples\n"
    study = read_study(write("study.csv", text))
    write_study(study, tmp_path / "copy.csv")
    assert read_study(tmp_path / "copy.csv").rows == study.rows
    assert study.rows[0].marks_columns == "onset=2;unit=samples"


def test_a_study_names_the_columns_that_bare_numbers_need(write, opened):
    write("stages.txt", "0\n1")
    with pytest.raises(EegcoreError, match="study's codes column and the study's epoch_s column"):
        opened(hypnogram="stages.txt")


def test_a_studys_hypnogram_has_its_own_states_and_epoch(write, opened):
    write("stages.txt", "Wake\nNREM\nCataplexy\nREM\n" * 3)
    recording = opened(hypnogram="stages.txt", epoch_s="5")
    assert recording.hypnogram.states == ("W", "NREM", "R", "Cataplexy")
    assert recording.epoch_s == 5
    assert any("'Cataplexy'" in note for note in recording.notes)


@pytest.mark.parametrize(
    "text",
    [
        "file,onset,duration,label\nday.txt,1,2,seizure\nNight.TXT,20,5,seizure",
        "File Name: day.txt\nNumber of Seizures in File: 0\nFile Name: night.txt\n"
        "Seizure Start Time: 20 seconds\nSeizure End Time: 25 seconds",
    ],
)
def test_a_recording_gets_its_part_of_a_file_that_covers_several(write, opened, capsys, text):
    path = write("all.csv", text)
    assert opened(marks="all.csv").events.onsets_s.tolist() == [20]
    recording = str(path.with_name("night.txt"))
    assert main(["marks", str(path), "--recording", recording, "--rate", "10"]) == 0
    (row,) = capsys.readouterr().out.splitlines()[1:]
    assert row.startswith("20\t5\tseizure")


def test_the_command_names_the_flag_that_settles_a_doubt(write, capsys):
    path = str(write("stages.csv", TWO_SCORERS))
    assert main(["marks", path]) == 1
    assert "Use --columns with 'stage=rater_a' or 'stage=rater_b'." in capsys.readouterr().err
    assert main(["marks", path, "--columns", "stage=rater_b"]) == 0
    assert capsys.readouterr().out.splitlines()[1] == "0\t30\tN1"
