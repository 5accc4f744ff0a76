"""A run's state and score in a few words."""

from eegcore.charts.tables import title
from eegcore.workspace.jobs import STOPPED_WHILE_QUEUED, Job, Outcome


def state_text(job: Job, outcome: Outcome | None) -> str:
    if job.error == STOPPED_WHILE_QUEUED and not job.is_active:
        return "Stopped"
    if job.state != "done":
        return job.state.capitalize()
    if outcome is None:
        return "Damaged"
    return "Stopped" if outcome.was_stopped else "Finished"


def score_text(outcome: Outcome | None) -> str:
    """Write a score as in "F1 0.72 (0.65 to 0.78)"."""
    if outcome is None:
        return ""
    if outcome.score is None:
        return "Not tested"
    text = f"{title(outcome.headline)} {outcome.score:.2f}"
    if outcome.interval:
        low, high = outcome.interval
        text += f" ({low:.2f} to {high:.2f})"
    return text
