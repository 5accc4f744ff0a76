"""The manual's examples are run as they stand, in a folder that holds the synthetic samples."""

import re
import shlex
from pathlib import Path

import pytest

from eegcore.cli import main
from eegcore.detection.recipe import load_recipe, recipe_names

PROJECT = Path(__file__).parents[1]
PAGES = [PROJECT / "README.md", *sorted((PROJECT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.parametrize(
    "page", [p for p in PAGES if blocks(p, "python") or blocks(p, "console")], ids=lambda p: p.name
)
def test_the_examples_run(page, sample_data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "sample_data").symlink_to(sample_data)
    names = {}
    for block in blocks(page, "python"):
        exec(block, names)
    commands = [
        line for block in blocks(page, "console") for line in block.replace("\\\n", "").splitlines()
    ]
    statuses = [main(shlex.split(line)[2:]) for line in commands if line.startswith("$ eegcore")]
    assert names or statuses
    assert not any(statuses)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_to_a_file(page):
    targets = re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_setting_is_in_the_manual():
    text = (PROJECT / "docs" / "recipes.md").read_text(encoding="utf-8")
    settings = {setting for name in recipe_names() for setting in load_recipe(name).settings}
    assert sorted(setting for setting in settings if f"`{setting}`" not in text) == []
