"""The detector itself: its exact formula, what the folds chose, and detectors of other sizes."""

import streamlit as st

from eegcore.analysis.export_latex import defined_terms, operator_notes, sums_latex, term_latex
from eegcore.charts import formulas, scores
from eegcore.charts.input_use import use_charts
from eegcore.detection.card.naming import capitalised, shown_model
from eegcore.detection.card.text import formula_text
from eegcore.detection.detector import Detector
from eegcore.detection.task import task_of
from eegcore.detection.training_info import TrainingInfo
from eegcore.learners.heads.fuzzy import FuzzyHead
from eegcore.learners.heads.tree import TreeHead
from eegcore.learners.model import Model
from eegcore.training.run import Run
from eegcore.ui import widgets
from eegcore.ui.figures import show, side_by_side
from eegcore.ui.links import link
from eegcore.ui.text import literal
from eegcore.workspace import Workspace
from eegcore.workspace.jobs import Job

_MAX_TYPESET = 30
_MAX_DRAWN_NODES = 150


def exact_formula(run: Run) -> None:
    detector, model = run.detector, shown_model(run.detector.model)
    _whole_model(model)
    st.text("\n".join(task_of(detector).predictor.describe(detector)))
    widgets.table([{"Input": column.name, "Meaning": column.meaning} for column in detector.inputs])
    trees = {term.name: term for term in model.terms if 1 < len(term.formula) <= _MAX_DRAWN_NODES}
    if trees:
        show(formulas.term_tree(trees[st.selectbox("Draw a term as a tree", trees, width=300)]))
    st.code(formula_text(detector), language=None, wrap_lines=True, height=200)


def _whole_model(model: Model) -> None:
    sums, head = sums_latex(model), model.head
    lines = head.describe(model.terms, model.classes)[len(sums) :]
    for latex in sums:
        st.latex(latex, width="content")
    if isinstance(head, TreeHead):
        show(formulas.decision_tree(model, head))
        st.caption("This is the top of the tree, where left is yes. The rules below are all of it.")
    if isinstance(head, FuzzyHead):
        side_by_side(formulas.memberships(model, head), 5)
    if len(lines) > 3:
        st.code("\n".join(lines), language=None, wrap_lines=True, height=260)
    else:
        st.text("\n".join(lines))
    for term in defined_terms(model)[:_MAX_TYPESET]:
        st.latex(term_latex(term), width="content")
    for note in operator_notes(model):
        st.caption(literal(note))


def folds_view(workspace: Workspace, job: Job, run: Run) -> None:
    st.caption(
        "Each fold searched on its own training data. What recurs from fold to fold is likely to "
        "matter, and what appears once may be chance."
    )
    side_by_side(use_charts(run), 2)


def front_view(workspace: Workspace, job: Job, run: Run) -> None:
    points = {point.detector.nodes: point for point in run.details.front}
    sizes = sorted(points)
    if len(sizes) < 2:
        st.info("This run found a detector of one size only.")
        return
    delivered = run.detector.nodes if run.detector.nodes in sizes else sizes[-1]
    chart, text = st.columns(2)
    chosen = text.select_slider("Size (nodes)", sizes, delivered)
    detector = points[chosen].detector
    with chart:
        merits = [points[size].score for size in sizes]
        show(scores.front(sizes, merits, chosen, points[chosen].measure))
        st.caption(
            "These scores come from the training data, and so does the default choice. "
            "The run's held-out score is for that choice alone."
        )
    with text:
        st.caption(capitalised(detector.size_text))
        st.code(str(shown_model(detector.model)), language=None, wrap_lines=True, height=200)
        other = detector.with_training(
            TrainingInfo(**run.detector.training_info.model_dump(exclude={"held_out"}))
        )
        is_edited = run.detector.card_numbers.edited
        keep(workspace, other, f"{job.name} ({chosen} nodes)", "Keep this detector", is_edited)


def keep(workspace: Workspace, detector: Detector, title: str, label: str, is_edited: bool) -> None:
    """A detector that the user changed has no held-out score of its own."""
    changes: dict[str, object] = {
        "importance": None,
        "second_scorer": None,
        "cautions": [],
        "edited": is_edited,
    }
    changed = detector.with_card(detector.card_numbers.model_copy(update=changes))
    changed = changed.with_training(TrainingInfo(held_out=None))
    if st.button(label, icon=":material/save:"):
        key = workspace.detectors.save(changed, title)
        link("apply", "Kept. Apply or download it", detector=key)
