"""Every snippet in the manual runs, and every link leads somewhere."""

import re
import shlex
from pathlib import Path

import pytest

import fastma
from fastma import models
from fastma._cli.main import main
from fastma._cli.options import EXAMPLES

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def snippets(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def marks(page):
    return [pytest.mark.full] * any(
        re.search("import .*plot", code) for code in snippets(page, "python")
    )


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


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_no_formula_is_taken_for_markup(page):
    """Outside code, <A, N> would vanish as a tag, and two of phi* would make italics."""
    prose = re.sub(
        r"```.*?```|`[^`]*`|^    [^\n]*", "x", page.read_text("utf-8"), flags=re.M | re.S
    )
    prose = re.sub(r"(?<![\w*])(\*+)\w[^*]*\1", "x", prose)  # emphasis that is meant
    assert re.findall(r".*(?:<[A-Za-z]|\w\*).*", prose) == []


@pytest.mark.full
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


def test_the_reference_has_every_name():
    listed = set(re.findall(r"^::: fastma\.(\S+)", (ROOT / "docs/reference.md").read_text(), re.M))
    plots = re.findall(
        r'"(\w+)"', (ROOT / "fastma/plot/__init__.py").read_text().split("__all__")[1]
    )
    assert listed == {
        *fastma.__all__,
        *(f"models.{x}" for x in models.__all__),
        *(f"plot.{x}" for x in plots),
    }
