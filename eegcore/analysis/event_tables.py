"""The table behind each plot of events. In a group, every subject counts once."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from eegcore.analysis.coupling import MeanVector
from eegcore.analysis.findings import Findings
from eegcore.analysis.recording_details import BY_HOUR_OF_N2_N3, BY_STAGE, HOUR_S, WHOLE
from eegcore.data.arrays import Floats
from eegcore.data.marks import UNSCORED, in_stage_order

SLOW, FAST, ANY_TYPE = "slow", "fast", "all"
PHASE_BIN_DEG = 20
# A density over less time than this says nothing.
MIN_MINUTES = 1.0
_BINS = 30
# Values this many interquartile ranges above the upper quartile share the last bin, so that they
# do not squeeze the rest.
_FAR_OUT = 4


def _with_people(table: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    """Add each row's subject and group."""
    recordings = table["recording"]
    return table.assign(
        subject=recordings.map(findings.subjects), group=recordings.map(findings.groups)
    )


def night_table(findings: Findings, recordings: Sequence[str]) -> pd.DataFrame:
    """The bouts of each stage and the events of these recordings, in order of time."""
    bouts = []
    for name in recordings:
        for start_s, end_s, stage in findings.stages.get(name, ()):
            bouts.append((name, "stage", start_s, end_s - start_s, stage))
    columns = ["recording", "mark_type", "onset", "duration", "stage"]
    events = findings.events[findings.events["recording"].isin(recordings)]
    events = events.assign(mark_type="event")[[*columns, "channel", "frequency_hz"]]
    table = pd.concat([pd.DataFrame(bouts, columns=columns), events.astype({"recording": str})])
    table = table.astype({"onset": float, "duration": float})
    return table.sort_values(["recording", "onset"], kind="stable", ignore_index=True)


def density_table(findings: Findings, division: str) -> pd.DataFrame:
    """For each group and stage or hour, the mean and SD of the subjects' events a minute."""
    events = (findings.in_n2_and_n3() if division == BY_HOUR_OF_N2_N3 else findings).events
    if division == BY_STAGE:
        level, levels = "stage", events["stage"]
    else:
        level, levels = "hour", ((events["onset"] + events["duration"] / 2) // HOUR_S + 1)
    minutes = findings.minutes[findings.minutes["division"] == division]
    minutes = minutes.assign(level=minutes["level"].astype(str if level == "stage" else float))
    counts = events.groupby(["recording", levels.rename("level")], observed=True).size()
    minutes = minutes.join(counts.rename("events"), on=["recording", "level"])
    table = _over_subjects(_with_people(minutes, findings), "level")
    if division == BY_STAGE:
        order = in_stage_order(table["level"].tolist() or [UNSCORED])
        table = table.sort_values(
            "level", key=lambda stages: stages.map(order.index), kind="stable"
        )
    else:
        table = table.astype({"level": int})
    return table.sort_values("group", kind="stable").rename(columns={"level": level})


def _over_subjects(rows: pd.DataFrame, level: str) -> pd.DataFrame:
    """Pool each subject's `events` and `analysed_min`, and then average the subjects' densities."""
    subjects = rows.groupby(["group", level, "subject"])[["events", "analysed_min"]].sum()
    subjects = subjects[subjects["analysed_min"] >= MIN_MINUTES]
    subjects["per_min"] = subjects["events"] / subjects["analysed_min"]
    table = subjects.groupby(["group", level]).agg(
        subjects=("per_min", "size"),
        events=("events", "sum"),
        analysed_min=("analysed_min", "sum"),
        per_min=("per_min", "mean"),
        per_min_sd=("per_min", "std"),
    )
    return table.astype({"events": int}).reset_index()


def has_only_unknown_units(findings: Findings) -> bool:
    flags = findings.events["unit_assumed"]
    return bool((flags == "yes").any() and not (flags == "no").any())


def with_comparable_amplitudes(events: pd.DataFrame) -> pd.DataFrame:
    """Where some amplitudes are in µV, drop those in an unknown unit, which cannot be pooled."""
    is_known = events["unit_assumed"] == "no"
    if not is_known.any():
        return events
    return events.assign(peak_to_peak_uv=events["peak_to_peak_uv"].where(is_known))


def scalp_table(findings: Findings) -> pd.DataFrame:
    """For each group and channel, the subjects' mean density, amplitude and frequency."""
    events = with_comparable_amplitudes(findings.events)
    counts = events.groupby(["recording", "site"], observed=True).size().rename("events")
    minutes = findings.minutes[findings.minutes["division"] == WHOLE]
    minutes = _with_people(minutes.join(counts, on=["recording", "site"]), findings)
    by_subject = _with_people(events, findings).groupby(["group", "site", "subject"], observed=True)
    means = by_subject[["peak_to_peak_uv", "frequency_hz"]].mean()
    means = means.groupby(["group", "site"], observed=True).mean()
    table = _over_subjects(minutes, "site").join(means, on=["group", "site"])
    table["unit_assumed"] = "yes" if has_only_unknown_units(findings) else "no"
    return table.rename(columns={"site": "channel"})


def distribution_table(findings: Findings, measure: str, fast_hz: float | None) -> pd.DataFrame:
    """A histogram for each group, with slow and fast spindles apart if `fast_hz` is given.

    `percent` is of all the group's events, so the slow and the fast add up to 100.
    """
    events = with_comparable_amplitudes(findings.events)
    events = events.dropna(subset=[measure] if fast_hz is None else [measure, "frequency_hz"])
    values = events[measure].to_numpy()
    columns = ["group", "type", "from", "to", "events", "percent"]
    if not len(values):
        return pd.DataFrame(columns=columns)
    edges = _bin_edges(values)
    # A value that lies on an edge belongs above it, whatever its last bits.
    bins = np.searchsorted(edges, values + 1e-9, "right").clip(1, len(edges) - 1) - 1
    types = {ANY_TYPE: np.ones(len(events), bool)}
    if fast_hz is not None:
        is_fast = events["frequency_hz"].to_numpy() >= fast_hz
        types = {SLOW: ~is_fast, FAST: is_fast}
    ends = np.append(edges[1:-1], max(edges[-1], values.max()))
    groups, rows = events["recording"].map(findings.groups), []
    for group in sorted(groups.unique()):
        in_group = (groups == group).to_numpy()
        for name, of_type in types.items():
            counts = np.bincount(bins[in_group & of_type], minlength=len(ends))
            percents = 100 * counts / in_group.sum()
            rows += [
                (group, name, *row) for row in zip(edges, ends, counts, percents, strict=False)
            ]
    table = pd.DataFrame(rows, columns=columns)
    if measure == "peak_to_peak_uv":
        table["unit_assumed"] = "yes" if has_only_unknown_units(findings) else "no"
    return table


def _bin_edges(values: Floats) -> Floats:
    """Round edges. Durations come in steps, and a bin holds a whole number of those."""
    low, lower_quartile, upper_quartile, high = np.percentile(values, [0, 25, 75, 100])
    if spread := upper_quartile - lower_quartile:
        high = values[values <= upper_quartile + _FAR_OUT * spread].max()
    rough = (high - low) / _BINS or abs(high) / 10 or 1.0
    power = 10.0 ** math.floor(math.log10(rough))
    width = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough)
    distinct = np.unique(values.round(6))
    step = float(np.median(np.diff(distinct))) if len(distinct) > 1 else 0.0
    if step > width / 4 and len(distinct) < len(values) / 2:
        width = math.ceil(width / step - 1e-6) * step
    first, last = math.floor(low / width + 1e-6), math.floor(high / width + 1e-6)
    return np.round(np.arange(first, last + 2) * width, 9)


def _phased(findings: Findings, only_on_slow_oscillations: bool) -> pd.DataFrame:
    events = findings.events.dropna(subset=["so_phase_deg"])
    if only_on_slow_oscillations:
        events = events[events["on_slow_oscillation"] == "yes"]
    return _with_people(events, findings)


def phase_table(findings: Findings, only_on_slow_oscillations: bool) -> pd.DataFrame:
    """For each group, the histogram of its spindles' phases."""
    edges, rows = np.arange(-180, 181, PHASE_BIN_DEG), []
    for group, events in _phased(findings, only_on_slow_oscillations).groupby("group"):
        if len(events):
            counts, _ = np.histogram(events["so_phase_deg"], edges)
            bins = zip(edges, edges[1:], counts, 100 * counts / len(events), strict=False)
            rows += [(group, *row) for row in bins]
    return pd.DataFrame(rows, columns=["group", "from_deg", "to_deg", "spindles", "percent"])


def subject_vectors(findings: Findings, only_on_slow_oscillations: bool) -> pd.DataFrame:
    """Each subject's mean vector, with Rayleigh's test on that subject's spindles."""
    events, rows = _phased(findings, only_on_slow_oscillations), []
    for key, phases_deg in events.groupby(["group", "subject"], observed=True)["so_phase_deg"]:
        vector = MeanVector.of(phases_deg.to_numpy())
        rows.append((*key, vector.count, vector.phase_deg, vector.length, vector.rayleigh_p))
    columns = ["group", "subject", "spindles", "phase_deg", "vector_length", "rayleigh_p"]
    return pd.DataFrame(rows, columns=columns)


def group_vectors(subjects: pd.DataFrame) -> pd.DataFrame:
    """The mean of each group's `subject_vectors`.

    One person's spindles are not independent evidence about a group. So with several subjects,
    Rayleigh's test is on their mean phases.
    """
    rows = []
    for group, members in subjects.groupby("group"):
        phases_deg = members["phase_deg"].to_numpy()
        mean = (members["vector_length"].to_numpy() * np.exp(1j * np.radians(phases_deg))).mean()
        is_alone = len(members) == 1
        p = members["rayleigh_p"].iloc[0] if is_alone else MeanVector.of(phases_deg).rayleigh_p
        phase_deg = np.degrees(np.angle(mean))
        rows.append((group, len(members), members["spindles"].sum(), phase_deg, abs(mean), p))
    columns = ["group", "subjects", "spindles", "phase_deg", "vector_length", "rayleigh_p"]
    return pd.DataFrame(rows, columns=columns)
