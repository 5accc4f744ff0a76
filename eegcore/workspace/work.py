"""What each kind of background job does."""

from dataclasses import replace

from eegcore.analysis.cohort import apply_to_study
from eegcore.analysis.night_dynamics import dynamics_by_stage
from eegcore.analysis.summaries import Lights
from eegcore.data import Study
from eegcore.detection.detector import Detector
from eegcore.runtime.files import write_json
from eegcore.training.train import run_request
from eegcore.workspace.jobs import Job
from eegcore.workspace.recordings import Recordings

RESULT = "result.json"
MARKS = "marks.tsv"


def do(job: Job, recordings: Recordings) -> None:
    """Carry out a job, and write its results into its folder."""
    actions = {"train": _train, "apply": _apply, "dynamics": _dynamics}
    study = recordings.read_study(job.request["recordings"], job.folder / "study.csv")
    actions[job.kind](job, study)


def _train(job: Job, study: Study) -> None:
    run_request(study, job.training_request(), job.journal).save(job.folder)


def _apply(job: Job, study: Study) -> None:
    request = job.request
    if channel := request.get("channel"):
        study = replace(study, rows=tuple(replace(row, channels=(channel,)) for row in study.rows))
    cohort = apply_to_study(
        Detector(**request["detector"]),
        study,
        job.folder / MARKS,
        request["scheduler"],
        job.journal.reporter("Applying"),
        grouped=request.get("grouped", False),
        lights={name: Lights(*times) for name, times in request.get("lights", {}).items()},
    )
    write_json(job.folder / RESULT, cohort.rows)


def _dynamics(job: Job, study: Study) -> None:
    rows = dynamics_by_stage(
        study,
        job.request["channel"],
        job.request["epochs"],
        job.request["scheduler"],
        job.journal.reporter("Measuring epochs"),
    )
    write_json(job.folder / RESULT, rows)
