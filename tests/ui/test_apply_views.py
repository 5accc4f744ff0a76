"""Every tab of Apply copes with the odd results that real studies give."""

import numpy as np
import pytest
from streamlit.testing.v1 import AppTest

import eegcore
from eegcore import Recording
from eegcore.analysis.cohort import apply_to_study
from eegcore.analysis.findings import findings_of_study
from eegcore.data import Study, StudyRow
from sample_data.generate import write_synthetic_edf


def draw_tab(findings, detector, title):
    from eegcore.ui.apply.views import views_of

    views_of(findings, detector)[title]()


@pytest.mark.parametrize("with_events", [False, True])
@pytest.mark.parametrize("channels", [(), ("all",)])
def test_a_night_without_events_or_stages_breaks_no_plot(people, tmp_path, channels, with_events):
    drift = np.random.default_rng(0).normal(size=7000).cumsum()
    drift += 30 * np.sin(2 * np.pi * 6 * np.arange(7000) / 100)
    write_synthetic_edf(Recording.from_arrays({"EEG 7": drift}, 100), tmp_path / "quiet.edf")
    rows = [StudyRow("quiet", tmp_path / "quiet.edf", channels=channels)]
    rows.append(StudyRow("lost", tmp_path / "lost.edf", channels=channels))
    if with_events:
        path = people.with_name("p1.edf")
        rows.append(StudyRow("p1", path, "P1", channels=channels, groups={"site": "<b>$a$"}))
    detector = eegcore.load_detector("spindles")
    detector = detector.model_copy(update={"decision": detector.decision | {"threshold": 3.0}})
    cohort = apply_to_study(detector, Study(tuple(rows)), tmp_path / "marks.tsv")
    assert [bool(row.get("count")) for row in cohort.rows] == [False, False, True][: len(rows)]
    findings = findings_of_study(cohort.rows, tmp_path / "marks.tsv")
    findings = findings.grouped_by("site" if with_events else None)
    titles = ["On the hypnogram" if with_events else "Over time"]
    titles += ["Density", "Distributions", "Coupling"]
    if channels:
        titles.append("Scalp maps")
    for title in titles:
        page = AppTest.from_function(draw_tab, args=(findings, detector, title)).run(timeout=120)
        assert not page.exception, title
        assert page.get("plotly_chart") or page.info, title
