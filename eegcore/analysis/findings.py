"""What a detector found in one recording or a whole study, as tables from which to draw plots."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from eegcore.analysis.cohort import (
    DESCRIPTIVE_COLUMNS,
    RecordingResult,
    Row,
    details_path,
    read_details,
)
from eegcore.analysis.recording_details import RecordingDetails
from eegcore.data.electrodes import scoring_rank, site_name

_NUMBERS = ("onset", "duration", "peak_to_peak_uv", "frequency_hz", "so_phase_deg")
_TEXTS = ("channel", "stage", "unit_assumed", "on_slow_oscillation")
_MINUTES = ["recording", "site", "division", "level", "analysed_min"]
_PAIRS = ["recording", "scorer", "measure", "by_detector", "by_scorer", "weight", "was_trained_on"]
_MAX_GROUPS = 24


@dataclass(frozen=True)
class Findings:
    """Tables that each have a `recording` column, which is the index of `recordings`.

    `recordings` has the summary rows of those that are done, and `groups` names each one's group.
    `events` has a row for each mark. `minutes`, `pairs` and `stages` are as in `RecordingDetails`.
    """

    recordings: pd.DataFrame
    groups: pd.Series
    events: pd.DataFrame
    minutes: pd.DataFrame
    pairs: pd.DataFrame
    stages: dict[str, list[tuple[float, float, str]]]

    @property
    def subjects(self) -> pd.Series:
        """Each recording's subject. One that names none is a subject of its own."""
        return self.recordings["subject"].fillna(self.recordings.index.to_series())

    @property
    def sites(self) -> list[str]:
        """The channels that were analysed apart, the most central first; often there are none."""
        return sorted(set(self.minutes["site"].unique()) - {""}, key=lambda s: (scoring_rank(s), s))

    @property
    def figure_columns(self) -> list[str]:
        return list(self.recordings.select_dtypes("number").dropna(axis=1, how="all"))

    @property
    def group_columns(self) -> list[str]:
        """The study's columns that divide it into few enough groups to plot, and `subject`."""
        figures = self.figure_columns
        names = [n for n in self.recordings if n not in figures and n not in DESCRIPTIVE_COLUMNS]
        return [n for n in (*names, "subject") if 0 < self.recordings[n].nunique() <= _MAX_GROUPS]

    def grouped_by(self, column: str | None) -> "Findings":
        if column is None:
            return self
        return replace(self, groups=self.recordings[column].fillna(f"No {column} given"))

    def at_site(self, site: str) -> "Findings":
        events, minutes = self.events, self.minutes
        return replace(
            self, events=events[events["site"] == site], minutes=minutes[minutes["site"] == site]
        )

    def in_n2_and_n3(self) -> "Findings":
        return replace(self, events=self.events[self.events["stage"].isin(["N2", "N3"])])

    def with_frequencies(self, low_hz: float, high_hz: float) -> "Findings":
        """Keep the events from `low_hz` up to, but short of, `high_hz`."""
        keep = self.events["frequency_hz"].between(low_hz, high_hz, inclusive="left")
        return replace(self, events=self.events[keep])


def findings_of_recording(name: str, subject: str | None, result: RecordingResult) -> Findings:
    row: Row = {"recording": name, "subject": subject, **result["summary"]}
    events = pd.DataFrame(result["marks"])
    return _findings([row], events, [(name, len(events), result["details"])], subject or name)


def findings_of_study(rows: Sequence[Row], out: Path) -> Findings:
    """Read what `apply_to_study` wrote. Results of the first release have only their rows."""
    done = [row for row in rows if not row.get("error")]
    title = f"All {len(done)} recordings" if len(done) != 1 else str(done[0]["recording"])
    if not details_path(out).is_file():
        return _findings(done, pd.DataFrame(), [], title)
    events = pd.read_csv(
        out,
        sep="\t",
        usecols=lambda name: name in _NUMBERS or name in _TEXTS,
        dtype=dict.fromkeys(_NUMBERS, "float64") | dict.fromkeys(_TEXTS, "category"),
        na_values=["n/a"],
        keep_default_na=False,
    )
    return _findings(done, events, read_details(out), title)


def _findings(
    rows: Sequence[Row],
    events: pd.DataFrame,
    all_details: Iterable[tuple[str, int, RecordingDetails]],
    title: str,
) -> Findings:
    counts, minutes, pairs, stages = {}, [], [], {}
    for name, count, details in all_details:
        counts[name], stages[name] = count, details["stages"]
        minutes += [(name, *row) for row in details["minutes"]]
        about = {"recording": name, "was_trained_on": details["was_trained_on"]}
        pairs += [about | pair for pair in details["pairs"]]
    events = events.reindex(columns=[*_NUMBERS, *_TEXTS])
    events = events.astype(dict.fromkeys(_NUMBERS, "float64") | dict.fromkeys(_TEXTS, "category"))
    # The marks lie in the order of the details, so no name needs to be read back from a table.
    positions = np.repeat(np.arange(len(counts)), list(counts.values()))
    events["recording"] = pd.Categorical.from_codes(positions, list(counts))
    events["site"] = events["channel"].map(site_name, na_action="ignore").astype("category")
    recordings = pd.DataFrame(rows) if rows else pd.DataFrame(columns=["recording", "subject"])
    recordings = recordings.set_index("recording")
    return Findings(
        recordings=recordings,
        groups=pd.Series(title, index=recordings.index),
        events=events,
        minutes=pd.DataFrame(minutes, columns=_MINUTES),
        pairs=pd.DataFrame(pairs, columns=_PAIRS),
        stages=stages,
    )
