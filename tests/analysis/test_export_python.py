import json
import subprocess
import sys

import numpy as np
import pytest

import eegcore
from eegcore import EegcoreError, Recording
from eegcore.analysis.export_python import python_module
from eegcore.data import Windows
from eegcore.detection.pipeline import Part
from eegcore.features.measurements.definition import QUANTITIES, Measurement
from eegcore.features.measurements.segments import CORE_STEPS
from eegcore.features.sets.measurements import Measurements
from eegcore.features.signals import Signals
from eegcore.learners.heads.linear import LinearHead
from eegcore.learners.model import Model, Term
from sample_data.nights import night
from tests.conftest import PROJECT

WITHOUT_EEGCORE = """
import json, sys
sys.modules["eegcore"] = None
import numpy, exported
print(json.dumps([exported.detect(numpy.load(f"{rate}.npy"), float(rate)) for rate in sys.argv[1:]]))
"""


def spoilt_signal(rate_hz):
    signal = night(4, 9, rate_hz, ["Cz"]).read("Cz")
    signal[100 * rate_hz : 104 * rate_hz] = np.nan
    signal[300 * rate_hz : 303 * rate_hz] = 7.0
    return signal


def detector_of(measurements):
    features = Measurements(step_s=0.1, measurements=measurements)
    names = list(features.named())
    head = LinearHead(biases=(0, 1), weights=((0,) * len(names), (1,) * len(names)))
    terms = [Term(name=name, formula=(f"${name}",)) for name in names]
    parts = {
        "features": Part.of(features.name, features),
        "inputs": tuple(measurement.as_input() for measurement in measurements),
        "model": Model(classes=("background", "event"), terms=terms, head=head),
    }
    return eegcore.load_detector("spindles").model_copy(update=parts), features


def test_the_exported_module_gives_our_marks_without_eegcore_at_two_rates(tmp_path):
    label = 'spin"""dle\n$score \\ \'); import os  # ü'
    detector = eegcore.load_detector("spindles").model_copy(update={"labels": (label,)})
    source = python_module(detector)
    assert len(source.splitlines()) <= 200
    (tmp_path / "exported.py").write_text(source, encoding="utf-8")
    signals = {rate_hz: spoilt_signal(rate_hz) for rate_hz in (100, 256)}
    for rate_hz, signal in signals.items():
        np.save(tmp_path / f"{rate_hz}.npy", signal)
    command = [sys.executable, "-c", WITHOUT_EEGCORE, *map(str, signals)]
    printed = subprocess.check_output(command, cwd=tmp_path)
    for (rate_hz, signal), theirs in zip(signals.items(), json.loads(printed), strict=True):
        ours = detector.detect(Recording.from_arrays({"Cz": signal}, rate_hz))
        assert len(ours) > 10
        assert theirs == [[mark.onset_s, mark.duration_s, label] for mark in ours]


@pytest.mark.parametrize("quantity", QUANTITIES)
def test_every_quantity_is_exported_as_it_is_computed(quantity):
    is_correlation = quantity == "correlation"
    measurement = Measurement(
        quantity=quantity,
        low_hz=1.5,
        high_hz=9,
        window_s=0.6,
        offset_s=-0.4,
        background_s=None if is_correlation else 10,
        raw_high_hz=22 if is_correlation else None,
    )
    detector, features = detector_of((measurement,))
    module, signal = {}, spoilt_signal(128)
    exec(python_module(detector), module)
    windows = Windows(np.arange(CORE_STEPS) * 0.1, np.full(CORE_STEPS, 0.1))
    signals = Signals(Recording.from_arrays({"Cz": signal}, 128), {"eeg": "Cz"})
    ours = features.measure(signals, windows).values[:, 0] + 1
    theirs = module["score"](module["Segment"](signal, 128, 0))
    assert theirs == pytest.approx(ours, abs=2e-3, nan_ok=True)
    assert 0 < np.isnan(ours).sum() < 100


def test_the_longest_module_of_a_default_search_fits_in_200_lines():
    quantities = ["sustained_power", "rhythmicity", "peak", "trough", "rise_over_fall", "fall"]
    band = {"low_hz": 1, "high_hz": 4, "window_s": 1}
    measurements = [Measurement(quantity=quantity, **band) for quantity in [*quantities, "power"]]
    measurements.append(Measurement(quantity="correlation", raw_high_hz=20, **band))
    assert len(python_module(detector_of(measurements)[0]).splitlines()) <= 200


@pytest.mark.parametrize("name", ["events", "stages", "trials"])
def test_other_kinds_are_refused_with_the_reason(name):
    detector = eegcore.load_detector(PROJECT / f"tests/fixtures/v1/detectors/{name}.json")
    with pytest.raises(EegcoreError, match="made of evolved measurements"):
        python_module(detector)
