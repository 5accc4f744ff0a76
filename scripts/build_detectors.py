"""Fit the built-in `spindles` again: `python scripts/build_detectors.py [DATA FOLDER]`."""

import os
import sys
from pathlib import Path

import eegcore
from eegcore.detection.detector_file import BUILT_IN
from eegcore.detection.training_info import TrainingInfo

CREDIT = (
    "Fitted to expert 1's spindles in the first 1000 s of six patients of the DREAMS Sleep "
    "Spindles Database: University of MONS - TCTS Laboratory (Stéphanie Devuyst, Thierry Dutoit) "
    "and Université Libre de Bruxelles - CHU de Charleroi Sleep Laboratory (Myriam Kerkhofs); "
    "doi:10.5281/zenodo.2650142. The data's terms are CC BY-NC-ND 3.0, which excludes commercial "
    "use."
)
# For human spindles, four terms score as well as the recipe's six, and are quicker to read.
SETTINGS = {"max_nodes": 17}


if __name__ == "__main__":
    data = Path(sys.argv[1] if sys.argv[1:] else os.environ.get("EEGCORE_DATA", "../shared/data"))
    study = data / "dreams-spindles/study.csv"
    run = eegcore.train(study, "events", scorer="expert1", settings=SETTINGS)
    run.detector.with_training(TrainingInfo(credit=CREDIT)).save(BUILT_IN / "spindles.json")
    print(run.scores, run.report["analyses"], sep="\n")
