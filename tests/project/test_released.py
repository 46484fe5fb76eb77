"""What users stored or built with a release opens, compiles and runs unchanged.

The files in released/ are records. Never make them again.
"""

import inspect
import json
import os
import pickle
import pkgutil
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest
from released_cases import COMMANDS, GRID, attributes, facts, parameters

import fastma
from fastma._cli.main import main

RELEASED = Path(__file__).parents[1] / "released"


def each(pattern):
    paths = sorted(RELEASED.glob(f"*/{pattern}"))
    assert paths
    return pytest.mark.parametrize("path", paths, ids=lambda p: f"{p.parent.name}/{p.name}")


def assert_alike(found, stored):
    if isinstance(stored, dict):
        for name, value in stored.items():
            assert_alike(found[name], value)
    elif isinstance(stored, list):
        for pair in zip(found, stored, strict=True):
            assert_alike(*pair)
    else:
        assert found == (pytest.approx(stored, 1e-6, 1e-9) if type(stored) is float else stored)


@each("*.pickle")
def test_a_pickle_opens_and_works(path):
    known = json.loads(path.with_name("facts.json").read_text())[path.stem]
    group, stored = path.stem.partition("-")[0], pickle.loads(path.read_bytes())
    for again in stored, pickle.loads(pickle.dumps(stored)):
        assert_alike(attributes(again, known) if group == "answers" else facts(group, again), known)
        assert repr(again)
        assert str(again)


@each("signatures.json")
@pytest.mark.parametrize("plots", [False, pytest.param(True, marks=pytest.mark.full)])
def test_every_call_still_fits(path, plots):
    for name, released in json.loads(path.read_text()).items():
        if name.startswith("fastma.plot") != plots:
            continue
        present = parameters(pkgutil.resolve_name(name))
        required = repr(inspect.Parameter.empty)
        for place, (argument, kind, default) in enumerate(released or []):
            (match,) = [entry for entry in present if entry[0] == argument]
            assert default in (match[2], required), name
            assert kind == "KEYWORD_ONLY" or present[place][:2] == [argument, kind], name
        known = {entry[0] for entry in released or []}
        assert all(entry[0] in known or entry[2] != required for entry in present or []), name


@each("help.txt")
def test_every_flag_remains(path, capsys):
    with pytest.raises(SystemExit):
        main(["--help"])
    flags = re.compile(r"(?<![\w-])--?[a-z][a-z-]*")
    assert set(flags.findall(path.read_text())) <= set(flags.findall(capsys.readouterr().out))


@each("settings.csv")
@pytest.mark.parametrize("name", COMMANDS)
def test_a_command_writes_what_it_did(path, name, tmp_path, monkeypatch):
    def read(file):
        text = file.read_text()
        cells = re.split("[,\n]", text)
        numbers = [float(cell) if re.fullmatch(r"0\.\d+", cell) else cell for cell in cells]
        return json.loads(text) if name.endswith("json") else numbers

    monkeypatch.chdir(tmp_path)
    shutil.copy(path, tmp_path)
    assert main([*shlex.split(COMMANDS[name]), "--output", name]) == 0
    assert_alike(read(Path(name)), read(path.with_name(name)))


@each("[rs][uh]*.csv")
def test_a_run_sheet_reads_back(path, capsys):
    """Its runs have two of the three levels, so new ones go to the third."""
    options = f"{GRID},third --formula kind --runs 3 --format csv --existing"
    assert main([*shlex.split(options), str(path)]) == 0
    assert {line.split(",")[1] for line in capsys.readouterr().out.split()[1:]} == {"third"}


PROGRAM = """
#include <fastma.h>
int run(double *weights)
{
    double rows[] = {1, -1, 1, 0, 1, 1};
    fastma_candidates candidates = fastma_rows(rows, 3, 2);
    fastma_options options = fastma_default_options();
    fastma_result result = fastma_empty_result();
    options.criterion = FASTMA_A;
    if (fastma_import() < 0) return -100;
    int code = fastma_solve(&candidates, &options, weights, &result);
    weights[3] = result.value;
    return code;
}
"""


@each("include")
def test_a_program_built_with_the_header_runs(path, tmp_path):
    (tmp_path / "program.c").write_text(PROGRAM)
    linker = sysconfig.get_config_var("LDSHARED").split()
    flags = ["-fPIC", "-Werror", f"-I{path}", f"-I{sysconfig.get_path('include')}"]
    subprocess.run([*linker, *flags, "program.c", "-o", "program.so"], cwd=tmp_path, check=True)
    code = (  # in a new interpreter, which has not imported fastma
        "import ctypes; w = (ctypes.c_double * 4)();"
        "print(ctypes.PyDLL('./program.so').run(w), *(round(x, 6) for x in w))"
    )
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, env=environment)
    assert printed.split() == [b"0", b"0.5", b"0.0", b"0.5", b"-2.0"]


@each("include")
def test_every_declaration_remains(path):

    def words(file):
        return iter(re.findall(r"\w+", re.sub(r'(?s)""".*?"""', "", file.read_text())))

    present = words(Path(fastma.get_include(), "cfastma.pxd"))
    assert all(word in present for word in words(path / "cfastma.pxd"))  # and in that order
