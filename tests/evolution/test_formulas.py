import random
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from deap import gp
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from eegcore.evolution.breeding import crossed, point_mutated, regrown
from eegcore.evolution.evaluator import evaluate, evaluate_all
from eegcore.evolution.formula import Constant, Formula
from eegcore.evolution.grammar import Grammar
from eegcore.evolution.latex import formula_latex, name_latex
from eegcore.evolution.marked import OPERATOR_NAMES, marked_features, marked_values
from eegcore.evolution.operators import LIMIT, OPERATORS
from eegcore.evolution.randomness import seeded
from eegcore.evolution.text import formula_text

PLAIN = {
    "add": np.add,
    "subtract": np.subtract,
    "multiply": np.multiply,
    "divide": lambda a, b: np.where(b == 0, 1, a / b),
    "divide_or_zero": lambda a, b: np.where(b == 0, 0, a / b),
    "min": np.minimum,
    "max": np.maximum,
    "log": lambda a: np.where(a == 0, 1, np.log(abs(a))),
    "sqrt": lambda a: np.sqrt(abs(a)),
    "abs": abs,
    "square": np.square,
    "tanh": np.tanh,
    "sin": np.sin,
    "cos": np.cos,
    "mark": lambda a: a,
}
columns = arrays(
    float, (3, 6), elements=st.sampled_from([0, 0, 1, -1, 0.3, -7.5, 1e-300, 1e300, -1e25])
)


def by_numpy(formula, values):
    def combine(node, arguments):
        if isinstance(node, Constant):
            return np.full(values.shape[1], node.value)
        with np.errstate(all="ignore"):
            return (values[node] if isinstance(node, int) else PLAIN[node](*arguments)).clip(
                -LIMIT, LIMIT
            )

    return formula.fold(combine)


@settings(max_examples=300)
@given(st.integers(0, 10**6), columns)
def test_the_interpreter_agrees_with_numpy(seed, values):
    # The last digit of a logarithm or a tanh may differ, which sin of a huge number magnifies.
    names = [
        name for name in OPERATORS if name not in (("sin", "cos") if seed % 2 else ("log", "tanh"))
    ]
    grammar = Grammar(names, 3, (-2, 2))
    with seeded(seed):
        tree = grammar.random_tree(1, 4)
    formula = grammar.formula(tree)
    assert evaluate(formula, values) == pytest.approx(by_numpy(formula, values), rel=1e-9, abs=1e-9)
    assert (grammar.values(tree, values) == evaluate(formula, values)).all()
    assert Formula.from_stored(formula.stored("abc"), "abc") == formula


def test_rows_past_the_first_block_are_computed_too():
    values = np.random.default_rng(0).normal(size=(2, 1300))
    assert evaluate(Formula(("divide", 0, 1)), values) == pytest.approx(values[0] / values[1])


@given(st.integers(0, 10**6), columns)
def test_each_marker_makes_one_feature_also_after_crossover(seed, values):
    grammar = Grammar(OPERATOR_NAMES, 3)
    with seeded(seed):
        tree = crossed(grammar.random_tree(2, 6), grammar.random_tree(2, 6))[0]
    features = marked_features(grammar.formula(tree))
    assert (marked_values(grammar.encoded(tree)[0], values) == evaluate_all(features, values)).all()


def test_markers_may_nest():
    nested = Formula(("mark", "add", "mark", 0, 1))
    assert marked_features(nested) == [Formula(("add", 0, 1)), Formula((0,))]


@pytest.mark.parametrize("stored", [["add", "$a"], ["$a", "$a"], ["eval", "$a"], [float("inf")]])
def test_a_stored_formula_must_be_a_tree_of_known_parts(stored):
    with pytest.raises(ValueError, match="a formula"):
        Formula.from_stored(stored, ["a"])


def test_what_is_written_keeps_brackets_and_protected_operators():
    formula = Formula(("subtract", 0, "subtract", "divide", 1, 1, "log", Constant(-1e-7)))
    assert formula_text(formula, "ab") == "a − (b ÷₁ b − ln₁|−1e−07|)"
    assert formula_latex(formula, "ab") == (
        r"\textsf{a} - \left(\left(\dfrac{\textsf{b}}{\textsf{b}}\right)_{\!1} - \ln_1\left|-1{\cdot}10^{-7}\right|\right)"
    )
    assert name_latex(r"$x_1\href{") == r"\textsf{\$x\_1\textbackslash{}href\{}"


def test_searches_in_other_threads_do_not_disturb_a_seed():
    def grow(seed):
        grammar = Grammar(OPERATOR_NAMES, 5)
        with seeded(seed):
            return [
                (random.random(), grammar.formula(grammar.random_tree(1, 4)))[1] for _ in range(800)
            ]

    with ThreadPoolExecutor(4) as threads:
        together = list(threads.map(grow, [1, 2, 1, 2]))
    assert together == [grow(1), grow(2)] * 2
    assert together[0] != together[1]


@pytest.mark.parametrize("seed", range(20))
def test_trees_are_grown_and_mutated_as_deap_does_from_the_same_random_numbers(seed):
    grammar = Grammar(OPERATOR_NAMES, 4)
    pset = gp.PrimitiveSet("formula", 0)
    pset.primitives[object], pset.prims_count = list(grammar.primitives.values()), 7
    pset.terminals[object], pset.terms_count = grammar.leaves, 4
    random.seed(seed)
    grown = gp.PrimitiveTree(gp.genHalfAndHalf(pset, 1, 5))
    changed = gp.mutNodeReplacement(gp.PrimitiveTree(grown), pset)[0]
    replaced = gp.mutUniform(gp.PrimitiveTree(grown), lambda **_: gp.genGrow(pset, 0, 2), pset)[0]
    with seeded(seed):
        tree = grammar.random_tree(1, 5)
        ours = [tree, point_mutated(tree, grammar), regrown(tree, grammar)]
    assert ours == [grown, changed, replaced]
    assert gp.random is random
