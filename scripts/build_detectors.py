"""Fit the built-in detectors again: `python scripts/build_detectors.py [DATA FOLDER]`."""

import os
import sys
from pathlib import Path

import eegcore
from eegcore.detection.detector_file import BUILT_IN

DREAMS = (
    "Fitted to expert 1's spindles in the first 1000 s of six patients of the DREAMS Sleep "
    "Spindles Database: University of MONS - TCTS Laboratory (Stéphanie Devuyst, Thierry Dutoit) "
    "and Université Libre de Bruxelles - CHU de Charleroi Sleep Laboratory (Myriam Kerkhofs); "
    "doi:10.5281/zenodo.2650142. The data's terms are CC BY-NC-ND 3.0, which excludes commercial "
    "use."
)
UCDDB = (
    "Fitted to one central EEG channel of just two nights (018 and 022) of the St. Vincent's "
    "University Hospital / University College Dublin Sleep Apnea Database, from PhysioNet "
    "(Goldberger et al. 2000, Circulation 101(23):e215). The data's terms are ODC-By 1.0."
)


def build(name: str, study: Path, recipe: str, scorer: str | None, credit: str) -> None:
    run = eegcore.train(study, recipe, scorer=scorer)
    training = run.detector.training | {"credit": credit}
    run.detector.model_copy(update={"training": training}).save(BUILT_IN / f"{name}.json")
    print(name, run.scores)


if __name__ == "__main__":
    data = Path(sys.argv[1] if sys.argv[1:] else os.environ.get("EEGCORE_DATA", "../shared/data"))
    build("spindles", data / "dreams-spindles/study.csv", "events", "expert1", DREAMS)
    build("stages", data / "ucddb/study.csv", "stages", None, UCDDB)
