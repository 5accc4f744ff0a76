import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import softmax
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.preprocessing import scale
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier
from sklearn.utils.estimator_checks import check_estimator

from eegcore import EegcoreError
from eegcore.detection.settings import settings_of
from eegcore.features.base import feature_set_class, feature_set_names
from eegcore.learners.base import learner_class, learner_names
from eegcore.learners.classifiers import Classifier
from eegcore.learners.heads.fuzzy import FuzzyHead, Rule
from eegcore.learners.methods.genetic_fuzzy import Genome
from eegcore.learners.model import Model
from eegcore.learners.quick_bayes import auc, bayes_scores, fit_bayes, held_out_scores

SMALL = {
    "evolved-terms": {"generations": 2, "population": 6},
    "guarded-terms": {"generations": 1, "population": 4},
    "marked-tree": {"generations": 2, "population": 40},
    "multitree": {"generations": 8, "population": 30, "tries": 4},
    "multigene": {"generations": 3, "population": 30},
    "genetic-fuzzy": {"generations": 15, "population": 12, "max_inputs": 2},
}


def small(name, **changes):
    return learner_class(name)(**SMALL.get(name, {}) | changes, random_state=0)


def blobs(count=200, classes=2, seed=0):
    random = np.random.default_rng(seed)
    targets = np.arange(count) % classes
    return random.normal(size=(count, 3)) + np.eye(3)[targets] * 2, targets


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
@pytest.mark.parametrize("name", learner_names())
def test_each_learner_passes_the_estimator_checks(name):
    results = check_estimator(small(name), on_fail=None)
    assert [(r["check_name"], r["exception"]) for r in results if r["status"] == "failed"] == []


@pytest.mark.parametrize("name", learner_names())
def test_a_model_read_back_from_json_gives_the_same(name):
    rows, targets = blobs(90, 3)
    learner = small(name).fit(rows, targets)
    model = Model.model_validate_json(learner.solution_.model.model_dump_json())
    used = rows[:, [int(column[1:]) for column in model.inputs]]
    assert (model.probabilities(used) == learner.predict_proba(rows)).all()


@given(st.integers(0, 10**6), st.sampled_from([1e-8, 1, 1e30]), st.booleans())
def test_compiled_naive_bayes_agrees_with_scikit_learn(seed, size, has_constant):
    rows, targets = blobs(40, 3, seed)
    rows = rows * [size, 1, not has_constant]
    features = np.ascontiguousarray(rows.T)
    ours = bayes_scores(features, *fit_bayes(features, targets, 3)).T
    assert ours == pytest.approx(
        GaussianNB().fit(rows, targets).predict_joint_log_proba(rows), rel=1e-7
    )
    held = held_out_scores(features, targets, 3, np.array([0, 10, 40]))[:, :10].T
    assert held == pytest.approx(
        GaussianNB().fit(rows[10:], targets[10:]).predict_joint_log_proba(rows[:10]), rel=1e-7
    )


def test_naive_bayes_on_nothing_but_zeros_stays_finite():
    features = np.zeros((2, 10))
    scores = bayes_scores(features, *fit_bayes(features, np.arange(10) % 2, 2))
    assert (scores[0] == scores[1]).all()


@given(st.lists(st.sampled_from([0, 0, 1, -2.5, 1e300]), min_size=4, max_size=30))
def test_compiled_auc_agrees_with_scikit_learn(scores):
    is_positive = np.arange(len(scores)) % 3 == 0
    assert auc(np.array(scores, dtype=float), is_positive) == pytest.approx(
        roc_auc_score(is_positive, scores)
    )


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (Classifier("knn"), KNeighborsClassifier()),
        (Classifier("svm"), SVC()),
        (Classifier("svm", kernel="poly"), SVC(kernel="poly")),
        (Classifier("svm", kernel="sigmoid"), SVC(kernel="sigmoid")),
        (Classifier("tree"), DecisionTreeClassifier(random_state=0)),
        (Classifier("perceptron"), MLPClassifier((15,), random_state=0)),
        (Classifier("logistic"), LogisticRegression()),
    ],
)
def test_a_stored_classifier_predicts_as_scikit_learn_does(ours, theirs):
    (rows, targets), (new, _) = blobs(), blobs(seed=1)
    expected = theirs.fit(scale(rows), targets).predict((new - rows.mean(0)) / rows.std(0))
    assert (ours.fit(rows, targets).log_scores(new).argmax(axis=1) == expected).all()


@pytest.mark.parametrize("classifier", ["naive-bayes", "knn", "svm", "tree", "perceptron"])
def test_features_can_be_evolved_for_each_classifier(classifier):
    learner = small(
        "marked-tree", classifier=classifier, generations=2, population=8, tune=classifier == "knn"
    )
    assert learner.fit(*blobs(60)).score(*blobs(seed=1)) > 0.6
    assert (learner.expected_s() is None) == (classifier == "naive-bayes")


def test_the_search_finds_a_product_that_no_linear_model_can():
    rows = np.random.default_rng(0).normal(size=(1500, 5))
    targets = rows[:, 1] * rows[:, 3] > 0
    learner = small("evolved-terms", generations=12, population=80).fit(rows[:1000], targets[:1000])
    assert learner.score(rows[1000:], targets[1000:]) > 0.9
    sizes = [point.model.nodes for point in learner.solution_.front]
    assert sizes == sorted(sizes)
    assert sizes[-1] <= 40


def test_a_stopped_search_keeps_its_best_so_far():
    seen = []
    learner = small("evolved-terms", generations=50).fit(
        *blobs(), monitor=lambda g: seen.append(g) or g.number < 2
    )
    assert len(seen) == 2
    assert learner.score(*blobs(seed=1)) > 0.85


def test_on_thirty_noisy_trials_the_linear_model_stands():
    rows, targets = blobs(30)
    rows = np.hstack([rows, np.random.default_rng(1).normal(size=(30, 12))])
    solution = small("guarded-terms", generations=6, population=40).fit(rows, targets).solution_
    assert all(term.is_input for term in solution.model.terms)


def test_climbing_operators_cost_more_evaluations_and_get_further():
    histories, costs = {"constructive": [], "plain": []}, {}
    for kind, history in histories.items():
        learner = small("multitree", operators=kind, tries=20)
        learner.fit(*blobs(150, 3), monitor=lambda g, own=history: own.append(g.best) or True)
        costs[kind] = learner.solution_.facts["fitness evaluations"]
    assert costs["constructive"] > 2 * costs["plain"]
    assert histories["constructive"][-1] > histories["plain"][-1]


def test_the_fuzzy_genome_has_the_published_171_bits():
    genome = Genome(np.zeros((2, 5)), 4)
    genes = np.random.default_rng(0).integers(genome.maxima + 1)
    assert len(genome.bits(genes)) == 171
    assert (genome.genes(genome.bits(genes)) == genes).all()


def test_a_tie_or_no_firing_never_gives_a_class_that_no_rule_names():
    rules = (Rule(is_high=(True, True), target=0), Rule(is_high=(True, False), target=2))
    head = FuzzyHead(lows=(0.4, 0.4), highs=(0.6, 0.6), rules=rules, class_count=3)
    tie, unfired_high, unfired_low = head.log_scores(np.array([[1, 0.5], [0, 1], [0, 0]])).argmax(
        axis=1
    )
    assert tie in (0, 2)
    assert (unfired_high, unfired_low) == (0, 2)


@pytest.mark.parametrize(
    ("classifier", "count"),
    [
        # Two priors, and a mean and a variance for each of two classes and three inputs.
        (Classifier("naive-bayes"), 2 + 12),
        # Three means and spreads, and the 200 rows with their classes.
        (Classifier("knn"), 6 + 200 * 4),
        (Classifier("perceptron"), 6 + 4 * 15 + 16 * 2),
        # Every weight of a sum is a node already.
        (Classifier("logistic"), 0),
    ],
)
def test_fitted_numbers_outside_the_formulas_are_counted(classifier, count):
    assert classifier.fit(*blobs()).other_numbers == count


def test_the_printed_naive_bayes_rule_gives_the_probabilities():
    rows, targets = blobs(91)
    learner = small("classifier", classifier="naive-bayes").fit(rows, targets)
    text = str(learner.solution_.model).replace("−", "-")
    priors = np.array(re.findall(r"prior (\S+)", text), dtype=float)
    moments = np.array(re.findall(r"mean (\S+), SD (\S+)", text), dtype=float)
    means, sds = moments.T.reshape(2, 2, 3)
    scores = np.log(priors) - (np.log(sds) + ((rows[:, None] - means) / sds) ** 2 / 2).sum(axis=2)
    assert softmax(scores, axis=1) == pytest.approx(learner.predict_proba(rows), abs=2e-3)


def numeric_settings():
    parts = [*map(learner_class, learner_names()), *map(feature_set_class, feature_set_names())]
    for part in parts:
        for setting in settings_of(part).values():
            if setting.field.annotation in (int, float):
                yield pytest.param(setting, id=f"{part.name}-{setting.name}")


@pytest.mark.parametrize("setting", list(numeric_settings()))
def test_a_numeric_setting_takes_its_default_and_refuses_absurd_values(setting):
    assert setting.checked(str(setting.default)) == setting.default
    for value in ("inf", "nan", "-inf", float("nan"), "1000000000", "-1000000000"):
        with pytest.raises(EegcoreError, match=setting.name):
            setting.checked(value)


@pytest.mark.parametrize(
    "extremes",
    [
        {"ridge": 1e-6, "shrinkage": 0, "parsimony": 0, "min_gain": 0, "subject_penalty": 0},
        {"ridge": 1e6, "shrinkage": 1000, "subject_penalty": 1000, "operator_penalty": 1e6},
        {"parsimony": 1, "min_gain": 1e6},
    ],
)
def test_penalties_at_the_ends_of_their_ranges_still_give_a_model(extremes):
    rows, targets = blobs(90, 3)
    rows = np.hstack([rows, rows, targets[:, None]])
    learner = small("evolved-terms", generations=6, **extremes).fit(rows, targets)
    assert np.isfinite(learner.predict_proba(rows)).all()


def test_among_many_inputs_the_model_is_short_and_the_long_one_is_still_offered():
    rows, targets = blobs(900, 3)
    rows = np.hstack([rows, np.random.default_rng(1).normal(size=(900, 20))])
    learner = small("guarded-terms", max_nodes=30).fit(rows[:300], targets[:300])
    model, front = learner.solution_.model, learner.solution_.front
    assert model.nodes <= 30
    assert {"x0", "x1", "x2"} <= set(model.inputs)
    assert learner.score(rows[300:], targets[300:]) > 0.82
    assert len(front[-1].model.inputs) == 23


@pytest.mark.parametrize("pca", [False, True])
def test_the_tree_is_the_same_in_any_unit(pca):
    (rows, targets), (new, new_targets) = blobs(300, 3), blobs(300, 3, seed=1)
    predicted = small("pruned-tree", pca=pca).fit(rows, targets).predict(new)
    tiny = small("pruned-tree", pca=pca).fit(rows * 1e-12, targets)
    assert (tiny.predict(new * 1e-12) == predicted).all()
    assert np.mean(predicted == new_targets) > 0.75


def test_a_rare_class_neither_costs_the_tree_its_rows_nor_is_ignored():
    rows, targets = blobs(400)
    rare = np.random.default_rng(2).normal(size=(6, 3)) + np.array([0, 0, 6])
    learner = small("pruned-tree").fit(np.vstack([rows, rare]), np.r_[targets, [2] * 6])
    root = learner.solution_.model.head.branches[0]
    assert root.counts == pytest.approx([406 / 3] * 3, abs=0.01)
    assert learner.predict([[0, 0, 6]]) == 2
    assert learner.score(*blobs(seed=1)) > 0.85


def test_the_first_fuzzy_rules_take_their_classes_from_the_rows():
    rows = np.random.default_rng(0).random((600, 3))
    targets = (rows[:, 0] > 0.5) + 2 * (rows[:, 2] > 0.5)
    learner = small("genetic-fuzzy", generations=1, population=20, max_inputs=3)
    assert learner.fit(rows, targets).score(rows, targets) > 0.8


def test_constructed_features_are_not_named_like_a_score_and_classes_count_alike():
    rows, targets = blobs(400)
    kept = (targets == 0) | (np.arange(400) < 80)
    model = small("marked-tree").fit(rows[kept], targets[kept]).solution_.model
    assert model.terms[0].name == "feature1"
    assert model.head.priors == (0.5, 0.5)
