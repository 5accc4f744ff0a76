"""The manual's examples are run as they stand, in a folder that holds the synthetic samples."""

import ast
import inspect
import re
import shlex
from pathlib import Path

import pytest
import typer

import eegcore
from eegcore.cli import commands, main
from eegcore.detection.recipe import load_recipe, recipe_names

PROJECT = Path(__file__).parents[1]
README = PROJECT / "README.md"
PAGES = [README, *sorted((PROJECT / "docs").glob("*.md"))]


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
    lines = [
        line for block in blocks(page, "console") for line in block.replace("\\\n", "").splitlines()
    ]
    statuses = [main(shlex.split(line)[2:]) for line in lines if line.startswith("$ eegcore")]
    assert names or statuses
    assert not any(statuses)


def test_the_tutorial_can_be_followed(real_data, tmp_path, monkeypatch, capsys):
    page = PROJECT / "docs" / "tutorial.md"
    monkeypatch.chdir(tmp_path)
    for path in (real_data / "dreams-spindles").glob("*excerpt*.txt"):
        Path(path.name).symlink_to(path)
    study, new_night = blocks(page, "csv")
    Path("study.csv").write_text(study)
    Path("new.csv").write_text(new_night)
    for line in "".join(blocks(page, "sh")).splitlines():
        program, *words = shlex.split(line)
        if program != "eegcore":
            continue
        if words[0] == "train":
            words += ["--set", "generations=2", "--split", "none"]
        assert main(words) == 0
        if words[0] == "check":
            printed = capsys.readouterr()
            assert " ".join(blocks(page, "text")[0].split()) in printed.out + printed.err
            Path("study.csv").write_text(study.replace("expert1,,", "expert1,1000,"))
    assert len(eegcore.read_marks("spindles.tsv")) > 20
    assert "per_min_N2" in Path("new_summary.tsv").read_text()


def anchors(page):
    """The anchors that GitHub makes of a page's headings."""
    prose = re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    headings = re.findall(r"^#+ (.*)", prose, re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_to_a_file_and_a_heading(page):
    broken = []
    for link in re.findall(r"\]\(([^)]+)\)", page.read_text(encoding="utf-8")):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []


def test_the_readme_lists_every_page():
    table = README.read_text(encoding="utf-8").partition("## Manual")[2]
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in table] == []


def test_the_readme_shows_the_formula_of_the_built_in_detector():
    printed = " ".join(str(eegcore.load_detector("spindles")).split())
    formula, *sentences = blocks(README, "text")[0].split("\n\n")
    assert formula == str(eegcore.load_detector("spindles").model)
    assert sentences
    for sentence in sentences:
        assert " ".join(sentence.split()) in printed


def test_every_command_option_and_public_name_is_in_the_reference():
    page = PROJECT / "docs" / "api.md"
    usages = blocks(page, "text")[0].split("eegcore ")[1:]
    usage_of = {usage.split()[0]: usage for usage in usages}
    for name, command in typer.main.get_command(commands).commands.items():
        options = {parameter.opts[0] for parameter in command.params}
        assert set(re.findall(r"--\w+", usage_of[name])) == {o for o in options if o[0] == "-"}
    text = page.read_text(encoding="utf-8")
    for name in eegcore.__all__:
        member = getattr(eegcore, name)
        if inspect.isclass(member):
            assert f"`{name}`" in text
        else:
            arguments = re.search(rf"`{name}\((.*?)\)`", text)[1]
            assert re.findall(r"\w+", arguments) == list(inspect.signature(member).parameters)


def test_every_message_in_troubleshooting_is_in_the_code():
    texts = []
    for path in [PROJECT / "run.py", *(PROJECT / "eegcore").rglob("*.py")]:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.JoinedStr):
                texts.append("".join(_text_of(part) for part in node.values))
            elif isinstance(node, ast.Constant):
                texts.append(str(node.value))
    code = "\n".join(texts)
    page = (PROJECT / "docs" / "troubleshooting.md").read_text(encoding="utf-8")
    first_cells = re.findall(r'^\| (".*?") \|', page, re.MULTILINE)
    messages = re.findall(r'"(.*?)"', " ".join(first_cells))
    assert messages
    assert [message for message in messages if message not in code] == []


def _text_of(part):
    return part.value if isinstance(part, ast.Constant) else "…"


def test_every_setting_is_in_the_manual():
    text = (PROJECT / "docs" / "recipes.md").read_text(encoding="utf-8")
    settings = {setting for name in recipe_names() for setting in load_recipe(name).settings}
    assert sorted(setting for setting in settings if f"`{setting}`" not in text) == []
