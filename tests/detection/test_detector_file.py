import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from eegcore import EegcoreError, load_detector
from eegcore.detection.detector_file import BUILT_IN, built_in_names, parse_detector
from eegcore.detection.recipe import load_recipe, recipe_names
from sample_data.nights import night

SPINDLES = (BUILT_IN / "spindles.json").read_text(encoding="utf-8")
RECORDING = night(1, 2, 100, ["C3"])


@pytest.mark.parametrize("name", built_in_names())
def test_a_built_in_detector_credits_its_data_and_gives_their_terms(name):
    assert "terms are" in load_detector(name).training["credit"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"\x80\x04\x95 a pickle", "not an eegcore detector"),
        (b'{"model": 1}', "not an eegcore detector"),
        (SPINDLES[:900].encode(), "not valid JSON"),
        (b'{"a":' * 99, "levels of nesting"),
        (SPINDLES.replace('"version": 1', '"version": 2').encode(), "has format 2.*Update eegcore"),
        (
            SPINDLES.replace('"kind": "linear"', '"kind": "os.system"').encode(),
            "no head 'os.system'",
        ),
        (SPINDLES.replace('"shortest_s"', '"least_s"').encode(), "is damaged"),
    ],
    ids=range(7),
)
def test_a_file_that_is_not_a_sound_detector_is_refused(content, cause):
    with pytest.raises(EegcoreError, match=cause):
        parse_detector(content, "x.json")


@settings(max_examples=200)
@given(st.data(), st.sampled_from([None, "x", -1, 1e300, [], {}, [[1]], True]))
def test_a_detector_with_any_one_part_changed_works_or_is_refused(data, replacement):
    fields = holder = json.loads(SPINDLES)
    del fields["training"]
    while True:
        key = data.draw(
            st.sampled_from(list(holder) if isinstance(holder, dict) else range(len(holder)))
        )
        if not (
            isinstance(holder[key], dict | list) and holder[key] and data.draw(st.integers(0, 5))
        ):
            break
        holder = holder[key]
    holder[key] = replacement
    try:
        outcome = [
            mark.duration_s >= 0
            for mark in parse_detector(json.dumps(fields).encode(), "x").detect(RECORDING)
        ]
    except EegcoreError as error:
        outcome = [str(error).endswith(".")]
    assert all(outcome)


@pytest.mark.parametrize("name", recipe_names())
def test_a_recipe_sets_only_settings_that_exist(name):
    recipe = load_recipe(name)
    for own in (recipe, recipe.as_published()) if recipe.paper else (recipe,):
        assert own.defaults.keys() <= own.settings.keys()
