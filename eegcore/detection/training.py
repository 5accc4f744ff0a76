"""Training: from a study to a detector and an honest score."""

import hashlib
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from eegcore.data import EegcoreError, Study
from eegcore.detection.analysis import analysis_class
from eegcore.detection.cases import cases_of
from eegcore.detection.examples import Example
from eegcore.detection.experiment import Experiment, measured_examples
from eegcore.detection.journal import Journal
from eegcore.detection.parallel import Pool, pool
from eegcore.detection.plan import look_at, make_plan
from eegcore.detection.predecessor import predecessor_of
from eegcore.detection.recipe import Recipe, load_recipe
from eegcore.detection.report import make_run, provenance_of
from eegcore.detection.run import Run
from eegcore.detection.splitting import make_split, split_name
from eegcore.detection.task import Json
from eegcore.formats.study import read_study


@dataclass(frozen=True)
class Request:
    """All that a user chooses for a run."""

    recipe: str = "events"
    labels: Sequence[str] = ()
    scorer: str | None = None
    seed: int = 0
    split: str | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)
    scheduler: str | None = None

    def make_recipe(self) -> Recipe:
        if not 0 <= self.seed < 2**32:
            raise EegcoreError(f"The seed cannot be {self.seed}. Give one from 0 to 4294967295.")
        recipe = load_recipe(self.recipe)
        is_paper = (self.split or "").strip().casefold() == "paper"
        recipe = (recipe.as_published() if is_paper else recipe).changed(self.settings)
        for name in recipe.values["analyses"]:
            analysis_class(name)
        return recipe

    def expected_fit_s(self) -> float | None:
        """For a slow learner, about how long one fit takes on this machine."""
        return self.make_recipe().make_learner().expected_s()


def train(
    study: Study | str | Path,
    recipe: str = "events",
    *,
    label: str | Sequence[str] | None = None,
    scorer: str | None = None,
    seed: int = 0,
    split: str | None = None,
    settings: Mapping[str, Any] | None = None,
    scheduler: str | None = None,
) -> Run:
    """Fit a detector to a study, and score it on data that it did not see.

    The arguments are those of `eegcore train`; `settings` holds what `--set` would.
    """
    labels = [label] if isinstance(label, str) else list(label or ())
    request = Request(recipe, labels, scorer, seed, split, settings or {}, scheduler)
    with tempfile.TemporaryDirectory(prefix="eegcore-") as folder:
        return run_request(study, request, Journal(Path(folder)))


def run_request(study: Study | str | Path, request: Request, journal: Journal) -> Run:
    """Train, going on from the journal's checkpoints where they are of this very run."""
    read = study if isinstance(study, Study) else read_study(study)
    with pool(request.scheduler) as workers:
        experiment, files, notes = prepared(read, request, workers, journal)
        provenance = provenance_of(experiment, read.path, files)
        journal.keep_only(_fingerprint(experiment, provenance))
        experiment.run()
        return make_run(experiment, provenance, notes, _analyses(experiment))


def prepared(
    study: Study, request: Request, workers: Pool, journal: Journal
) -> tuple[Experiment, Json, list[str]]:
    """The measured study, its files' checksums, and notes on what was left out."""
    recipe, cases = request.make_recipe(), cases_of(study)
    if not cases:
        raise EegcoreError("The study has no recordings. Add at least one.")
    split_name(request.split, cases)
    journal.begin("Reading recordings", len(cases))
    looks = workers.in_batches(look_at, cases, recipe, journal.advance)
    plan = make_plan(cases, looks, recipe, request.labels, request.scorer, request.seed)
    journal.begin("Measuring features", len(cases))
    examples = measured_examples(cases, plan, workers, journal)
    used, notes = _usable(examples)
    kept = [case for case, example in zip(cases, examples, strict=True) if example.known]
    split = make_split(split_name(request.split, kept), recipe)
    files = {case.name: dict(look.checksums) for case, look in zip(cases, looks, strict=True)}
    old, facts = predecessor_of(plan), [example.facts for example in examples]
    return Experiment(plan, kept, used, split, workers, journal, old, facts), files, notes


def _usable(examples: Sequence[Example]) -> tuple[list[Example], list[str]]:
    """The recordings of which anything is known, and a note on each of the others."""
    notes: list[str] = []
    for example in examples:
        if not example.known:
            notes += example.notes
            notes.append(f"'{example.name}' was left out, since nothing in it has these labels.")
    used = [example for example in examples if example.known]
    if not used:
        raise EegcoreError(f"No recording has anything to learn from. {notes[0]}")
    return used, notes


def _fingerprint(experiment: Experiment, provenance: Json) -> str:
    plan = experiment.plan
    rows = [
        [(r.scorer, r.scored_until_s, r.epoch_s, r.codes) for r in c.rows] for c in experiment.cases
    ]
    facts = [case.facts for case in experiment.cases]
    parts = (provenance, plan.target, plan.channels, rows, facts)
    old = experiment.old and experiment.old.detector.model
    return hashlib.sha256(repr((parts, old)).encode()).hexdigest()


def _analyses(experiment: Experiment) -> list[Json]:
    names = experiment.plan.recipe.values["analyses"] if experiment.tested() else ()
    tables = []
    for done, name in enumerate(names):
        if experiment.journal.is_stopped:
            break
        analysis = analysis_class(name)()
        experiment.journal.begin(f"Analysing: {analysis.title.lower()}", len(names), done)
        rows = analysis.rows(experiment)
        tables.append({"name": name, "title": analysis.title, "note": analysis.note, "rows": rows})
    return [table for table in tables if table["rows"]]
