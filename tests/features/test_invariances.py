"""What a newly trained detector must not depend on: mains hum, gain and units."""

from dataclasses import replace

import numpy as np
import pytest

from eegcore.data import FeatureTable, Input, Recording, Windows
from eegcore.detection.recipe import load_recipe
from eegcore.features.signals import Signals


def signals_of(values, rate_hz):
    return Signals(Recording.from_arrays({"C3": values}, rate_hz), {"eeg": "C3"})


def windows_of(onsets_s, length_s):
    return Windows(np.array(onsets_s, dtype=float), np.full(len(onsets_s), float(length_s)))


def noise(seconds, rate_hz, seed=0):
    return np.random.default_rng(seed).normal(0, 20, round(seconds * rate_hz))


def table_of(names, values):
    return FeatureTable(
        windows_of(np.arange(len(values)) * 30, 30), tuple(map(Input, names)), values
    )


@pytest.mark.parametrize(
    ("rate_hz", "hum_hz"), [(173.61, 50), (200, 60), (160, 60.2), (500, 49.8), (122, 60), (104, 50)]
)
def test_mains_hum_changes_no_input_of_trials(rate_hz, hum_hz):
    clean = noise(60, rate_hz)
    hum = 40 * np.sin(2 * np.pi * hum_hz * np.arange(len(clean)) / rate_hz)
    windows = windows_of(np.arange(5, 50, 4), 3)

    def largest_shift_in_sds(features):
        without = features.measure(signals_of(clean, rate_hz), windows).values
        with_hum = features.measure(signals_of(clean + hum, rate_hz), windows).values
        return (np.abs((with_hum - without).mean(axis=0)) / without.std(axis=0)).max()

    recipe = load_recipe("trials")
    assert largest_shift_in_sds(recipe.make_features()) < 0.2
    assert largest_shift_in_sds(recipe.changed({"exclude_mains": False}).make_features()) > 5


def test_wavelet_gp_inputs_depend_neither_on_gain_nor_on_the_other_windows():
    features, values = load_recipe("wavelet-gp").make_features(), noise(120, 100)
    windows = windows_of([3, 40, 100], 2)
    table = features.measure(signals_of(values, 100), windows)
    louder = features.measure(signals_of(7 * values, 100), windows)
    assert louder.values == pytest.approx(table.values, rel=1e-3, abs=1e-4)
    alone = features.measure(signals_of(values, 100), windows.take(slice(1, 2)))
    assert alone.values == pytest.approx(table.values[1:2], rel=1e-3, abs=1e-4)


def test_the_published_protocol_of_wavelet_gp_keeps_absolute_amplitudes():
    features, values = load_recipe("wavelet-gp").as_published().make_features(), noise(10, 100)
    quiet = features.measure(signals_of(values, 100), windows_of([3], 2)).select(["D4_sd"])
    loud = features.measure(signals_of(7 * values, 100), windows_of([3], 2)).select(["D4_sd"])
    assert loud.values == pytest.approx(7 * quiet.values, rel=1e-4)


def test_wavelet_tree_scales_a_table_the_same_in_any_unit():
    random = np.random.default_rng(0)
    power, signed = random.lognormal(size=100), random.normal(size=100)
    values = np.column_stack([power, -power, signed, np.ones(100), power * (signed > 0)])
    values[7, 2] = np.nan
    features, table = load_recipe("wavelet-tree").make_features(), table_of("abcde", values)
    scaled = features.in_context(table)
    in_volts = features.in_context(replace(table, values=values * 1e-12))
    assert in_volts.values == pytest.approx(scaled.values, abs=1e-4, nan_ok=True)
    assert np.flatnonzero(~scaled.usable).tolist() == [7]
    assert np.nanstd(scaled.values, axis=0) == pytest.approx([1, 1, 1, 0, 1], abs=0.15)


@pytest.mark.parametrize("informative", ["C3", "O1"])
def test_fuzzy_rules_keep_the_more_informative_of_two_channels(informative):
    names = ["C3_delta", "C3_theta", "O1_delta", "O1_theta"]
    labels, values = np.tile(["W", "N3"], 100), np.random.default_rng(0).random((200, 4))
    values[:, names.index(f"{informative}_delta")] += labels == "N3"
    features, table = load_recipe("fuzzy-rules").make_features(), table_of(names, values)
    kept = features.transform(table, features.fit(table, labels))
    assert kept.names == (f"{informative}_delta", f"{informative}_theta")


def test_columns_of_different_kinds_are_not_taken_for_channels():
    table = table_of(["energy_D1", "energy_D2", "share_delta", "share_theta"], np.eye(4))
    assert load_recipe("fuzzy-rules").make_features().fit(table, np.array([*"WWRR"])) == {}


def test_only_the_spatial_filters_that_a_detector_uses_are_counted():
    band = {"filters": [[1.0] * 5] * 2, "patterns": [[1.0] * 5] * 2, "usual": [0.0, 0.0]}
    fitted = {"mu": band, "beta": band | {"usual": None}}
    features = load_recipe("trials").make_features()
    assert features.other_numbers(fitted, ["csp_mu_2", "csp_beta_1", "mean_kurtosis"]) == 6 + 5


def test_wavelet_gp_scales_each_column_of_a_table_but_not_in_the_published_protocol():
    table = table_of("abc", np.array([[1.0, -2, 0], [2, 4, 0], [6, 8, 0]]))
    recipe = load_recipe("wavelet-gp")
    scaled = recipe.make_features().in_context(table)
    assert scaled.values.tolist() == [[0.5, -0.5, 0], [1, 1, 0], [3, 2, 0]]
    assert recipe.as_published().make_features().in_context(table) is table
