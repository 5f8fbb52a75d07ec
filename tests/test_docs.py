"""The code in the README, docs and scenario scripts runs, and the docs match the product."""

import inspect
import re
import runpy
import shlex
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import command, written

import deskim
from deskim.scenario.scenario import Scenario

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(python|toml|sh) ?(\S*)\n(.*?)^```", re.M | re.S)


@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(p.read_text())], ids=lambda p: p.name
)
def test_the_examples_of_a_page_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    names, ran = {"__name__": "__main__"}, 0
    for language, name, code in BLOCK.findall(page.read_text()):
        path = written(tmp_path, code, name or "example")
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
        elif language == "toml":
            assert deskim.estimate(path).bodies > 0
        for line in code.splitlines() if language == "sh" else ():
            if line.startswith("deskim "):  # .ci/run has the README's two commands.
                done = command(*shlex.split(line, comments=True)[1:], cwd=tmp_path)
                assert done.returncode == 0, f"{line}\n{done.stdout}{done.stderr}"
        ran += 1
    assert ran == len(re.findall(r"^```(?:python|toml|sh)", page.read_text(), re.M))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", path.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles]


def test_the_reference_is_current():
    page = runpy.run_path(str(ROOT / "tools" / "write_api_reference.py"))["page"]()
    assert (ROOT / "docs" / "api.md").read_text() == page, "run tools/write_api_reference.py"


def test_the_architecture_names_files_that_exist():
    files = re.findall(r"`([\w/]+(?:\.pyi?|/))`", (ROOT / "docs" / "architecture.md").read_text())
    assert len(files) > 30
    assert [
        f for f in files if not (ROOT / "deskim" / f).exists() and not (ROOT / f).exists()
    ] == []


def test_every_public_name_and_scenario_key_is_documented():
    text = "".join(page.read_text() for page in PAGES)
    modules = deskim, deskim.handlers, deskim.physics, deskim.populations, deskim.plots
    names = [name for module in modules for name in module.__all__]
    keys = re.findall(
        r'(\w+)"?(?:=|: )(?:[A-Z_]{4,}|many|table|choice)',
        inspect.getsource(sys.modules["deskim.scenario.keys"]),
    )
    assert len(keys) > 60
    assert [name for name in names + keys if not re.search(rf"[`.\[ ]{name}\b", text)] == []


@pytest.mark.parametrize(
    ("script", "words"),
    [("mega_constellation", "70% disposal"), ("removals_needed", "chance of growth")],
)
def test_a_scenario_script_runs_in_shortened_form(script, words, tmp_path, monkeypatch, capsys):
    replace, short = Scenario.replace, {"duration": "100 d", "population.0.scale": 0.02}
    monkeypatch.setattr(
        Scenario, "replace", lambda self, changes: replace(self, {**changes, **short})
    )
    monkeypatch.setattr(sys, "argv", [script, "2"])
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(ROOT / "scenarios" / f"{script}.py"), run_name="__main__")
    assert words in capsys.readouterr().out


def test_the_library_is_silent_and_leaves_no_global_state(tmp_path, capfd):
    import structlog

    state = np.random.get_state()[1].copy()  # noqa: NPY002
    deskim.run("gravity-assists", tmp_path)
    assert capfd.readouterr() == ("", "")
    assert not structlog.is_configured() and (np.random.get_state()[1] == state).all()  # noqa: NPY002
