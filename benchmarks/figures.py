"""The accuracy figures of docs/figures.md: `python -m benchmarks.figures [NAME]...`."""

import sys
import time
from typing import Any

import numpy as np

import eegcore
from benchmarks.support import DATA

_CUES = {"label": ["T1", "T2"], "split": "recording"}
_SHORT = {"max_nodes": 17}
# Each figure's data, recipe, number of seeds and other arguments.
FIGURES: dict[str, tuple[str, str, int, dict[str, Any]]] = {
    "events": ("dreams-spindles", "events", 5, {"scorer": "expert1"}),
    "events-short": ("dreams-spindles", "events", 5, {"scorer": "expert1", "settings": _SHORT}),
    "fixed-inputs": ("dreams-spindles", "fixed-inputs", 1, {"scorer": "expert1"}),
    "events-expert2": ("dreams-spindles", "events", 1, {"scorer": "expert2"}),
    "wavelet-gp": ("dreams-spindles", "wavelet-gp", 6, {"scorer": "expert1"}),
    "wavelet-gp-paper": ("dreams-spindles", "wavelet-gp", 1, {"split": "paper"}),
    "stages": ("sleep-edf-features", "stages", 1, {}),
    "stages-ucddb": ("ucddb", "stages", 3, {}),
    "wavelet-tree": ("sleep-edf-features", "wavelet-tree", 1, {}),
    "wavelet-tree-paper": ("sleep-edf-features", "wavelet-tree", 5, {"split": "paper"}),
    "wavelet-tree-wavelets": ("sleep-edf-wavelets", "wavelet-tree", 1, {}),
    "wavelet-tree-wavelets-paper": ("sleep-edf-wavelets", "wavelet-tree", 1, {"split": "paper"}),
    "wavelet-tree-ucddb": ("ucddb", "wavelet-tree", 1, {}),
    "fuzzy-rules": ("sleep-edf-features", "fuzzy-rules", 1, {}),
    "fuzzy-rules-paper": ("sleep-edf-features", "fuzzy-rules", 1, {"split": "paper"}),
    "fuzzy-rules-ucddb": ("ucddb", "fuzzy-rules", 1, {}),
    "trials-bonn": ("bonn", "trials", 5, {}),
    "emd-multitree": ("bonn", "emd-multitree", 1, {}),
    "trials-imagery": ("motor-imagery", "trials", 1, _CUES),
    "wavelet-multigene": ("motor-imagery", "wavelet-multigene", 1, _CUES),
}


def show(name: str) -> None:
    """Print each seed's scores, and the analyses of the first."""
    data, recipe, seeds, arguments = FIGURES[name]
    study, headlines = DATA / data / "study.csv", []
    for seed in range(seeds):
        settings = dict(arguments.get("settings", {}))
        if seed:
            settings["analyses"] = ""
        options: dict[str, Any] = {**arguments, "settings": settings}
        began_s = time.process_time()
        run = eegcore.train(study, recipe, seed=seed, **options)
        # Other processes are not counted, so this is the whole cost only with EEGCORE_WORKERS=1.
        cpu_s = time.process_time() - began_s
        headlines.append(run.scores[run.report["headline"]])
        size = f"{run.detector.nodes} nodes, {run.detector.model.other_numbers} in its classifier"
        print(f"{name}, seed {seed}: {run.scores}, {size}, {cpu_s:.0f} s of CPU", flush=True)
        if not seed:
            _show_details(run)
    spread = f" ± {np.std(headlines, ddof=1):.3f}" if seeds > 1 else ""
    print(f"{name}: {np.mean(headlines):.4f}{spread}", flush=True)


def _show_details(run: eegcore.Run) -> None:
    details = {"median features": np.median([fold["features"] for fold in run.report["folds"]])}
    for key in ("interval", "recall_by_class"):
        if key in run.scores:
            details[key] = run.scores[key]
    for key, over_repeats in (run.report["over_repeats"] or {}).items():
        details[key] = over_repeats["mean"]
    rows = [details]
    for analysis in run.report["analyses"]:
        rows += analysis["rows"]
    for row in rows:
        print("   ", {key: round(v, 3) if isinstance(v, float) else v for key, v in row.items()})


if __name__ == "__main__":
    for chosen in sys.argv[1:] or FIGURES:
        show(chosen)
