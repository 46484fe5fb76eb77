"""Every snippet in the manual runs, and every link leads somewhere."""

import re
import shlex
from pathlib import Path

import pytest

from fastma._cli.main import main
from fastma._cli.options import EXAMPLES

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def snippets(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def marks(page):
    return [pytest.mark.full] * any("import plot" in code for code in snippets(page, "python"))


@pytest.mark.parametrize("page", [pytest.param(p, marks=marks(p), id=p.name) for p in PAGES])
def test_page(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    names = {}
    for code in snippets(page, "python"):
        exec(compile(code, page.name, "exec"), names)
    for command in re.findall(r"^fastma (.*)", "".join(snippets(page, "sh")), re.M):
        assert main(shlex.split(command)) == 0
    for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8")):
        assert (page.parent / target).exists()


@pytest.mark.parametrize("command", re.findall(r"fastma (--.*)", EXAMPLES))
def test_examples_in_the_help(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(shlex.split(command)) == 0


def test_ci_runs_the_readmes_test_command():
    (command,) = [line for line in snippets(PAGES[0], "sh") if "pytest" in line]
    assert command.strip() in (ROOT / ".ci/run").read_text()


def test_the_example_of_a_criterion_is_the_real_one():
    (shown,) = snippets(ROOT / "docs/architecture.md", "cython")
    assert shown in (ROOT / "fastma/_core/criteria/trace.pyx").read_text()
