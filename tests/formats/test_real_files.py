import csv
import io
import json
from collections import Counter

import pytest

from eegcore.cli import main
from eegcore.formats.marks.reading import read_marks
from eegcore.formats.signals.reading import read_recording
from eegcore.formats.stage_words import stage_named

MICROVOLTS = {"uV": 1, "UV": 1, "µV": 1, "μV": 1, "mV": 1e3, "V": 1e6}


def expectations(folder):
    return json.loads((folder / "expected.json").read_text(encoding="utf-8")).items()


def printed_marks(capsys, *arguments):
    assert main(["marks", *map(str, arguments)]) == 0
    return list(csv.DictReader(io.StringIO(capsys.readouterr().out), delimiter="\t"))


def test_every_edf_file_matches_its_answers(real_data, capsys, subtests):
    for name, expected in expectations(real_data / "edf-files"):
        with subtests.test(name):
            path = real_data / "edf-files" / name
            status, printed = main(["info", str(path), "--json"]), capsys.readouterr()
            if expected["may_refuse"]:
                assert status == 1
                assert "not one whole data record" in printed.err
                continue
            found = json.loads(printed.out)
            for key in ("format", "recorded_s", "span_s", "gaps", "annotations"):
                assert found[key] == expected[key], key
            for ours, theirs in zip(found["channels"], expected["channels"], strict=True):
                check_channel(ours, theirs)
            if expected["first_annotation"]:
                onset, duration, text = expected["first_annotation"]
                first = printed_marks(capsys, path)[0]
                assert float(first["onset"]) == pytest.approx(onset, abs=1e-6)
                assert float(first["duration"]) == (duration or 0)
                assert first["trial_type"] == (stage_named(text) or text)


def check_channel(ours, theirs):
    assert [ours[key] for key in ("label", "samples")] == [theirs["label"], theirs["samples"]]
    assert ours["rate_hz"] == pytest.approx(theirs["rate_hz"])
    assert ours["unit"] == ("uV" if theirs["unit"] in MICROVOLTS else theirs["unit"])
    scale = MICROVOLTS.get(theirs["unit"], 1)
    assert ours["sd"] == (None if theirs["sd"] is None else pytest.approx(theirs["sd"] * scale))


def test_every_hypnogram_matches_its_answers(real_data, capsys, subtests):
    for name, expected in expectations(real_data / "hypnograms"):
        with subtests.test(name):
            seconds = Counter()
            for row in printed_marks(capsys, real_data / "hypnograms" / name, *expected["flags"]):
                seconds[row["trial_type"].replace("N4", "N3")] += float(row["duration"])
            if name.startswith("ST7061"):
                # The answers end at the last onset, where the last stage lasts one epoch more.
                seconds["W"] -= 30
            assert {stage: seconds[stage] for stage in expected["seconds"]} == expected["seconds"]


def test_the_dreams_edf_holds_the_text_signal(real_data):
    folder = real_data / "dreams-spindles"
    from_edf = read_recording(folder / "excerpt3.edf").read("C3-A1")
    from_text = read_recording(folder / "excerpt3.txt", rate_hz=50).read("C3-A1")
    assert from_edf.std() == pytest.approx(20.69, abs=0.01)
    assert from_edf == pytest.approx(from_text, abs=0.05)


def test_dreams_marks_name_their_event_and_channel(real_data):
    first = read_marks(real_data / "dreams-spindles" / "Visual_scoring1_excerpt3.txt")[0]
    assert (first.onset_s, first.duration_s) == (500.22, 1.07)
    assert (first.label, first.channel) == ("spindle", "C3-A1")


def test_a_night_keeps_its_gaps_and_warns_of_its_unit(real_data):
    night = read_recording(real_data / "ucddb" / "ucddb022.edf")
    assert len(night.gaps) == 46
    assert "unit of 'EEG central' is unknown" in night.warnings[0]
