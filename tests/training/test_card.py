"""The detector's card: its words, and the held-out ranking of its terms."""

from pathlib import Path

import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression

import eegcore
from eegcore.charts.input_use import use_charts
from eegcore.charts.report import performance_charts, report_html
from eegcore.detection.card.naming import band_name, evolved_name
from eegcore.features.measurements.definition import Measurement
from eegcore.features.measurements.rule import RuleTerm
from eegcore.learners.heads.linear import LinearHead
from eegcore.learners.model import Model, Term
from eegcore.training.refitting import Sample, scorers
from eegcore.training.workbench import Workbench

RELEASED = sorted((Path(__file__).parents[1] / "fixtures/v1/detectors").glob("*.json"))


@pytest.fixture(scope="module")
def run(people):
    """A useless term comes first in the formula, and the one that finds spindles last."""
    bench = Workbench().add(25, 35, window_s=0.5, background_s=30)
    return bench.add(11, 16, window_s=0.5, reference_hz=(4, 30)).fit(people, label="spindle")


def test_the_term_that_finds_the_spindles_ranks_first(run):
    sigma, useless = run.detector.card.terms
    assert (sigma.title, sigma.band) == ("relative sigma power", "11–16 Hz ÷ 4–30 Hz")
    assert sigma.fall > 0.5
    assert abs(useless.fall) < 0.1
    text = " ".join(str(run.detector).split())
    assert "where it finds high values of relative sigma power (11–16 Hz ÷ 4–30 Hz)" in text
    assert f"on unseen subjects, F1 was {run.scores.f1:.2f}" in text
    assert str(run.detector).endswith(run.report["formulas"])


def test_the_examples_are_the_recorded_signal_and_survive_saving(run, people, tmp_path):
    run.save(tmp_path)
    loaded = eegcore.Run.load(tmp_path)
    assert str(loaded.detector) == str(run.detector)
    examples = loaded.details.examples[run.detector.card.terms[0].key]
    assert (examples.low.label, examples.high.label) == ("background", "event")
    high = examples.high
    recording = eegcore.read_recording(people.parent / high.recording)
    recorded = recording.read(high.channel, high.start_s, high.end_s)
    assert high.values == pytest.approx(recorded - np.median(recorded), abs=0.01)
    assert high.recording not in (tmp_path / "detector.json").read_text()


def test_the_report_opens_with_the_card_and_counts_events_before_windows(run):
    body = report_html(run).partition("</head>")[2]
    assert body.index("where it finds high values of relative sigma power") < body.index("<table>")
    assert "log(power in 11–16 Hz ÷ power in 4–30 Hz" in body
    assert performance_charts(run.summary)[0].data[0].text[0][0] == f"{run.scores.hits}<br>hits"
    assert (11, 16) in [tuple(bar.x) for bar in use_charts(run)[0].data]


def test_a_term_that_helps_only_within_a_subject_gets_no_credit(write):
    """`quirk` gives each subject's class away, but in the opposite direction to the other's."""
    random, study = np.random.default_rng(0), ["recording,subject,hypnogram,epoch_s"]
    for subject, (sign, count) in enumerate([(1, 900), (-1, 100)]):
        is_asleep = random.random(count) < 0.5
        real = is_asleep + random.normal(0, 0.7, count)
        quirk = sign * (is_asleep - 0.5) + random.normal(0, 0.4, count)
        rows = [f"{30 * i},30,{real[i]:.4f},{quirk[i]:.4f}" for i in range(count)]
        write(f"{subject}.csv", "\n".join(["onset,duration,real,quirk", *rows]))
        write(f"{subject}.txt", "\n".join(np.where(is_asleep, "N2", "W")))
        study.append(f"{subject}.csv,s{subject},{subject}.txt,30")
    settings = {"generations": 1, "population": 10, "max_term_nodes": 1, "smooth": False}
    trained = eegcore.train(write("study.csv", "\n".join(study)), "stages", settings=settings)
    falls = {term.key: term.fall for term in trained.detector.card.terms}
    assert min(fall for name, fall in falls.items() if name.startswith("quirk")) < -0.2
    assert trained.detector.card.terms[0].key.startswith("real")
    assert [row.label for row in trained.detector.card.class_rows] == ["W", "N2"]


def test_the_refit_agrees_with_scikit_learn():
    random = np.random.default_rng(1)
    terms = random.uniform(-1, 1, (3000, 2))
    targets = (terms @ [3, -1] + random.logistic(size=3000) > 0).astype(int)
    head = LinearHead(biases=(0, 0), weights=((0, 0), (1, 1)))
    named = tuple(Term(name=name, formula=(f"${name}",)) for name in "ab")
    model = Model(classes=("no", "yes"), terms=named, head=head)
    fitted = scorers("logistic", model, Sample.of(terms, targets))
    for scorer, columns in zip(fitted, ([0, 1], [1], [0]), strict=True):
        peer = LogisticRegression(C=100).fit(terms[:, columns], targets)
        expected = peer.decision_function(terms[:, columns])
        assert np.diff(scorer(terms))[:, 0] == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize("path", RELEASED, ids=lambda path: path.stem)
def test_a_released_detector_has_a_card_that_claims_no_ranking(path):
    detector = eegcore.load_detector(path)
    card = detector.card
    assert len(card.sentences) in (2, 3)
    assert [term.key for term in card.terms] == [term.name for term in detector.model.terms]
    assert "not measured" in card.ranking
    assert any(term.effects for term in card.terms)
    if detector.kind != "events":
        assert {row.label for row in card.class_rows} == set(detector.model.classes)


def test_a_constructed_feature_is_not_called_f1():
    detector = eegcore.load_detector(next(p for p in RELEASED if p.stem == "wavelet-gp"))
    assert detector.model.terms[0].name == "F1"
    assert "feature1: mean" in str(detector)
    assert "F1" not in str(detector)


@pytest.mark.parametrize(
    ("band_hz", "name"),
    [((11.5, 15), "sigma"), ((8, 12), "alpha"), ((120, 180), "ripple"), ((1, 20), "broadband")],
)
def test_a_band_has_its_conventional_name(band_hz, name):
    assert band_name(*band_hz) == name


def test_a_band_with_no_conventional_name_is_named_by_its_edges():
    flank = Measurement(low_hz=6, high_hz=11, window_s=0.5, offset_s=-1, background_s=30)
    title = evolved_name(RuleTerm(nodes=(flank,))).title
    assert title == "power in 6–11 Hz just before against its background"
