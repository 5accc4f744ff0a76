"""Checking every file that a command will write, before its long work begins."""

from pathlib import Path

from eegcore.analysis.cohort import summary_path
from eegcore.data import Study
from eegcore.data.errors import choose
from eegcore.detection.detector_file import detector_path
from eegcore.formats.outputs import check_output, check_output_folder, study_files
from eegcore.training.run import RUN_FILES, subject_file_names
from eegcore.training.splitting import SPLITS
from eegcore.training.train import Request


def check_run_folder(out: Path, study: Study, request: Request) -> None:
    """Check the folder of `eegcore train`."""
    inputs = study_files(study)
    if start_from := request.make_recipe().run_settings.start_from:
        inputs.append(detector_path(start_from))
    names = [*RUN_FILES, "report.html"]
    if request.split and choose("split", request.split, SPLITS) == "recording":
        names += subject_file_names(study.subjects).values()
    check_output_folder(out)
    for name in names:
        check_output(out / name, inputs)


def check_detections_file(out: Path, study: Study, detector: str, is_cohort: bool) -> None:
    """Check the file of `eegcore detect`, and for a study the summary and checkpoints beside it."""
    inputs = [*study_files(study), detector_path(detector)]
    check_output(out, inputs)
    if is_cohort:
        check_output(summary_path(out), inputs)
        check_output_folder(out.with_name(f"{out.name}.done"))
