"""Small synthetic studies whose faults are known."""

import numpy as np

import eegcore
from eegcore.training.check import check_study
from eegcore.training.request import Request
from tests.builders import edf_bytes

LINEAR = {"learner": "classifier", "classifier": "lda", "analyses": ""}


def eeg_like(seconds, seed, rate_hz=100):
    """Noise whose power falls with frequency, with an SD of 20 µV."""
    spectrum = np.fft.rfft(np.random.default_rng(seed).normal(size=seconds * rate_hz))
    frequencies_hz = np.fft.rfftfreq(seconds * rate_hz, 1 / rate_hz)
    values = np.fft.irfft(spectrum / np.sqrt(1 + frequencies_hz) * (frequencies_hz < 40))
    return 20 * values / values.std()


def edf_of(values_uv, label="C3-M2", **header):
    digital = np.round(np.asarray(values_uv) * 10).reshape(-1, 100)
    return edf_bytes([(label, "uV", digital, -3000, 3000, -30000, 30000)], **header)


def lines_of(values):
    return "\n".join(f"{value:.6g}" for value in values)


def marks_text(onsets_s, duration_s=1, label="wave"):
    labels = [label] * len(onsets_s) if isinstance(label, str) else label
    rows = [f"{t:.3f}\t{duration_s}\t{name}" for t, name in zip(onsets_s, labels, strict=True)]
    return "\n".join(["onset\tduration\ttrial_type", *rows])


def write_events_study(write, count=3, seconds=200):
    """Noise with a mark every 5 s, as r0.edf, r1.edf and so on."""
    rows = ["recording,subject,marks,rate_hz"]
    for number in range(count):
        write(f"r{number}.edf", edf_of(eeg_like(seconds, number)))
        write(f"r{number}.tsv", marks_text(np.arange(2, seconds - 2, 5)))
        rows.append(f"r{number}.edf,S{number},r{number}.tsv,100")
    return write("study.csv", "\n".join(rows))


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def problems_of(path, recipe="events", **choices):
    problems = check_study(eegcore.read_study(path), Request(recipe, **choices))
    assert not any("--" in problem.message for problem in problems)
    return problems


def found(path, recipe="events", **choices):
    return [(problem.kind, problem.recording) for problem in problems_of(path, recipe, **choices)]
