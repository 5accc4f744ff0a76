"""The tabs about the detector itself: its formulas, and others of other sizes."""

import streamlit as st

from eegcore.charts import formulas, scores
from eegcore.detection.detector import Detector
from eegcore.detection.task import task_of
from eegcore.detection.training_info import TrainingInfo
from eegcore.evolution.latex import FRACTION_NOTE
from eegcore.evolution.text import protections
from eegcore.learners.heads.fuzzy import FuzzyHead
from eegcore.learners.heads.tree import TreeHead
from eegcore.learners.model import Model
from eegcore.training.run import Run
from eegcore.ui import widgets
from eegcore.ui.figures import show, side_by_side
from eegcore.ui.links import link
from eegcore.ui.text import literal
from eegcore.workspace import Workspace
from eegcore.workspace.runs import Job

_MAX_TYPESET = 30
_MAX_DRAWN_NODES = 150


def formulas_tab(run: Run) -> None:
    detector, model = run.detector, run.detector.model
    _whole_model(model)
    for name, fact in run.summary.facts.items():
        st.caption(literal(f"{name[:1].upper()}{name[1:]}: {fact}"[:1500]))
    st.text("\n".join(task_of(detector).predictor.describe(detector)))
    if model.terms:
        _one_term(run)
    with st.expander("What each input means"):
        widgets.table(
            [{"Input": column.name, "Meaning": column.meaning} for column in detector.inputs]
        )
    with st.expander("As text and as LaTeX, to copy"):
        st.code(str(detector), language=None, wrap_lines=True)
        st.code(
            "\n".join(
                [
                    *formulas.sums_latex(model),
                    *(formulas.term_latex(t) for t in model.terms if not t.is_input),
                ]
            ),
            language="latex",
            wrap_lines=True,
        )


def _whole_model(model: Model) -> None:
    sums, head = formulas.sums_latex(model), model.head
    lines = head.describe(model.terms, model.classes)
    for latex in sums:
        st.latex(latex, width="content")
    if isinstance(head, TreeHead):
        show(formulas.decision_tree(model, head))
        st.caption("The top of the tree; left is yes. The rules below are the whole of it.")
    if isinstance(head, FuzzyHead):
        side_by_side(formulas.memberships(model, head), 5)
    if len(lines) - len(sums) > 3:
        st.code("\n".join(lines), language=None, wrap_lines=True, height=260)
    else:
        st.text("\n".join(lines[len(sums) :]))
    defined = [term for term in model.terms if not term.is_input or term.name != term.inputs[0]]
    for term in defined[:_MAX_TYPESET]:
        st.latex(formulas.term_latex(term), width="content")
    notes = protections(term.tree for term in model.terms)
    for note in [FRACTION_NOTE if "÷" in note else note for note in notes]:
        st.caption(literal(note))


def _one_term(run: Run) -> None:
    terms = {term.name: term for term in run.detector.model.terms}
    name = st.selectbox("Look at a feature", sorted(terms, key=lambda name: terms[name].is_input))
    tree, spread = st.columns(2)
    with tree:
        if len(terms[name].formula) <= _MAX_DRAWN_NODES:
            show(formulas.term_tree(terms[name]))
        else:
            st.caption("This tree is too large to draw.")
    if name in run.details.distributions:
        with spread:
            show(formulas.distribution(name, run.details.distributions[name]))


def size_tab(workspace: Workspace, job: Job, run: Run) -> None:
    points = run.details.front
    if len(points) < 2:
        st.info("This run found a detector of one size only.")
        return
    detectors = {point.detector.nodes: point.detector for point in points}
    merits = {point.detector.nodes: point.score for point in points}
    sizes = sorted(detectors)
    usual = run.detector.nodes if run.detector.nodes in sizes else sizes[-1]
    chart, text = st.columns(2)
    chosen = text.select_slider("Size (nodes)", sizes, usual) if len(sizes) > 1 else usual
    with chart:
        show(scores.front(sizes, [merits[size] for size in sizes], chosen, points[0].measure))
        st.caption(
            "These scores come from the training data, and so does the default choice. "
            "The run's held-out score is for that choice alone."
        )
    text.code(str(detectors[chosen].model), language=None, wrap_lines=True, height=230)
    with text:
        keep(workspace, detectors[chosen], f"{job.name} ({chosen} nodes)", "Keep this detector")


def keep(workspace: Workspace, detector: Detector, title: str, label: str) -> None:
    """A detector that the user changed has no held-out score of its own."""
    changed = detector.with_training(TrainingInfo(held_out=None))
    if st.button(label, icon=":material/save:"):
        link(
            "apply", "Kept. Apply or download it", detector=workspace.detectors.save(changed, title)
        )
