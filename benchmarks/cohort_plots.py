"""The CPU time of each of Apply's plots for a cohort of 500 nights, which are copies of one.

The peer is pandas, reading the cohort's table of marks once.
"""

import json
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import pandas as pd
import plotly.graph_objects as go

import eegcore
from benchmarks.support import write_long_edf
from eegcore.analysis import event_tables
from eegcore.analysis.cohort import Row, apply_to_study, details_path, read_details
from eegcore.analysis.findings import Findings, findings_of_study
from eegcore.charts import event_plots
from eegcore.data import Hypnogram, Study, StudyRow

NIGHTS = 500


def write_cohort(out: Path) -> list[Row]:
    path = write_long_edf(out.with_name("night.edf"), 8, ["EEG C3"])
    stages = [("W", "N1", "N2", "N3", "R")[epoch // 6 % 5] for epoch in range(960)]
    eegcore.write_marks(Hypnogram.from_epochs(stages).marks, out.with_name("stages.tsv"))
    study = Study((StudyRow("night", path, hypnogram=out.with_name("stages.tsv")),))
    (row,) = apply_to_study(eegcore.load_detector("spindles"), study, out).rows
    ((_, count, details),) = read_details(out)
    header, _, marks = out.read_text().partition("\n")
    out.write_text(f"{header}\n{marks * NIGHTS}")
    lines = [json.dumps([f"night-{number}", count, details]) for number in range(NIGHTS)]
    details_path(out).write_text("\n".join(lines))
    return [
        row | {"recording": f"night-{n}", "subject": f"S{n // 2}", "site": f"site {n // 2 % 3}"}
        for n in range(NIGHTS)
    ]


def hypnograms(findings: Findings) -> list[go.Figure]:
    names = findings.groups.index[:3].tolist()
    table = event_tables.night_table(findings, names)
    return [event_plots.events_on_hypnograms(table, {name: name for name in names}, 13)]


def densities(findings: Findings) -> list[go.Figure]:
    colours = event_plots.group_colours(findings.groups)
    return [
        event_plots.densities(event_tables.density_table(findings, level), level, "", colours)
        for level in ("stage", "hour")
    ]


def distributions(findings: Findings) -> list[go.Figure]:
    colours = event_plots.group_colours(findings.groups)
    return [
        event_plots.distribution(event_tables.distribution_table(findings, name, 13), "", colours)
        for name in ("duration", "peak_to_peak_uv", "frequency_hz")
    ]


def coupling(findings: Findings) -> list[go.Figure]:
    subjects = event_tables.subject_vectors(findings, False)
    bins, figures = event_tables.phase_table(findings, False), []
    for _, mean in event_tables.group_vectors(subjects).iterrows():
        members = subjects[subjects["group"] == mean["group"]]
        its_bins = bins[bins["group"] == mean["group"]]
        figures.append(event_plots.polar_histogram(its_bins, mean, members))
    return figures


def cpu_s(work: Callable[[], object]) -> float:
    """The lesser of two timings, so that imports do not count."""
    timings_s = []
    for _ in range(2):
        began_s = time.process_time()
        work()
        timings_s.append(time.process_time() - began_s)
    return min(timings_s)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder) / "marks.tsv"
        rows = write_cohort(out)
        peer_s = cpu_s(partial(pd.read_csv, out, sep="\t"))
        timings_s = {"reading the results, once": cpu_s(partial(findings_of_study, rows, out))}
        findings = findings_of_study(rows, out).grouped_by("site")
    for plot in (hypnograms, densities, distributions, coupling):
        timings_s[plot.__name__] = cpu_s(partial(plot, findings))
    print(f"{len(findings.events):,} spindles in {NIGHTS} nights; the peer takes {peer_s:.2f} s.")
    for name, seconds in timings_s.items():
        print(f"{name}: {seconds:.2f} s, which is {seconds / peer_s:.1f} times the peer's")


if __name__ == "__main__":
    main()
