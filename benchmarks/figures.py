"""The accuracy figures of docs/figures.md: `python -m benchmarks.figures [NAME]...`."""

import sys
from functools import partial
from typing import Any

import numpy as np

import eegcore
from benchmarks.support import DATA, timed
from eegcore.resources import SAMPLE_DATA

_CUES = {"label": ["T1", "T2"], "split": "recording"}
# Each figure's data, recipe, number of seeds and other arguments.
FIGURES: dict[str, tuple[str, str, int, dict[str, Any]]] = {
    "events": ("dreams-spindles", "events", 5, {"scorer": "expert1"}),
    "events-expert2": ("dreams-spindles", "events", 1, {"scorer": "expert2"}),
    "k-complexes": ("", "events", 1, {"label": "k-complex"}),
    "wavelet-gp": ("dreams-spindles", "wavelet-gp", 6, {"scorer": "expert1"}),
    "wavelet-gp-paper": ("dreams-spindles", "wavelet-gp", 1, {"split": "paper"}),
    "stages": ("sleep-edf-features", "stages", 1, {}),
    "stages-ucddb": ("ucddb", "stages", 3, {}),
    "wavelet-tree": ("sleep-edf-features", "wavelet-tree", 1, {}),
    "wavelet-tree-paper": ("sleep-edf-features", "wavelet-tree", 1, {"split": "paper"}),
    "wavelet-tree-ucddb": ("ucddb", "wavelet-tree", 1, {}),
    "fuzzy-rules": ("sleep-edf-features", "fuzzy-rules", 1, {}),
    "fuzzy-rules-paper": ("sleep-edf-features", "fuzzy-rules", 1, {"split": "paper"}),
    "fuzzy-rules-ucddb": ("ucddb", "fuzzy-rules", 1, {}),
    "trials-bonn": ("bonn", "trials", 4, {}),
    "emd-multitree": ("bonn", "emd-multitree", 1, {}),
    "trials-imagery": ("motor-imagery", "trials", 1, _CUES),
    "wavelet-multigene": ("motor-imagery", "wavelet-multigene", 1, _CUES),
}


def show(name: str) -> None:
    data, recipe, seeds, arguments = FIGURES[name]
    study, headlines = (DATA / data if data else SAMPLE_DATA) / "study.csv", []
    for seed in range(seeds):
        run, seconds = timed(partial(eegcore.train, study, recipe, seed=seed, **arguments))
        report = run.report
        headlines.append(run.scores[report["headline"]])
        print(f"{name}, seed {seed}: {run.scores}, {report['nodes']} nodes, {seconds:.0f} s")
        more = {
            key: run.scores[key] for key in ("interval", "recall_by_class") if key in run.scores
        }
        more |= {key: own["mean"] for key, own in (report["over_repeats"] or {}).items()}
        more["median features"] = np.median([fold["features"] for fold in report["folds"]])
        for row in (
            [more, *(row for own in report["analyses"] for row in own["rows"])] if not seed else ()
        ):
            print(
                "   ", {key: round(v, 3) if isinstance(v, float) else v for key, v in row.items()}
            )
    spread = f" ± {np.std(headlines, ddof=1):.3f}" if seeds > 1 else ""
    print(f"{name}: {np.mean(headlines):.4f}{spread}", flush=True)


if __name__ == "__main__":
    for chosen in sys.argv[1:] or FIGURES:
        show(chosen)
