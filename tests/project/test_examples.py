"""The scripts in examples/ run, and print what they should."""

import os
import re
import runpy
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import numpy as np
import pytest
from problems import gaussian

import fastma

EXAMPLES = Path(__file__).parents[2] / "examples"
ORBITS = [(678, 8), (274, 12), (160, 6), (336, 1)]  # corners, edges, faces and centre
EXPECTED = {
    "paper.py": [
        "power 1 +stalled +updates +1 ",
        "power 0.5 +optimal +updates +1 +value +-4.0000",
        r"cone +optimal .* \[0.5 0.5 0. \]",
        "only +singular",
        "dropped +stalled .* -9.0000",
        "solver +optimal .* -7.5625",
    ],
    "bandit.py": ["100 arms.* variance 5.000", r"chose arm (\d+), and the best is arm \1\n"],
    "dose_response.py": ["dose +runs", "at least 0.99|at least 1.0"],
    "dose_finding.py": ["converged", r"efficiencies (0.\d{4})\d+, \1", "saved dose_finding.png"],
    "subjects.py": [r"control +10 ", r"drug +10 ", "at least (0.99|1.0)"],
    "supersaturated.py": [r"\n +10 ", r"two factors is 0.[1-6]"],
    "graph.py": ["optimal.* of 19,900 candidates", r"players +\d+ and +\d+: 0.\d\d%"],
    "mixture.py": ["oil +water +soap +runs", "at least 0.9"],
    "run_sheet.py": ["run +time +heat +catalyst", r"\n +20 ", "at least 0.9"],
    "sampling_times.py": [r" 0.23 +0.333", r" 1.39 +0.333", r" 18.4\d +0.333"],
    "response_surface.py": [
        "optimal, value -7.4553.* 27 of",
        *(f"(?s)( 0.0{w}.*){{{k}}}" for w, k in ORBITS),
    ],
}


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(path.name, marks=[pytest.mark.full] * ("matplotlib" in path.read_text()))
        for path in sorted(EXAMPLES.glob("*.py"))
    ],
)
def test_example(name, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(EXAMPLES / name), run_name="__main__")
    printed = capsys.readouterr().out
    for pattern in EXPECTED[name]:
        assert re.search(pattern, printed), printed


@pytest.mark.full
def test_the_cython_extension(tmp_path, monkeypatch):
    folder = shutil.copytree(EXAMPLES / "cython_extension", tmp_path / "extension")
    monkeypatch.setenv("CFLAGS", "-O0")
    subprocess.run([sys.executable, "setup.py", "-q", "build_ext", "-i"], cwd=folder, check=True)
    monkeypatch.syspath_prepend(folder)
    from many_designs import a_optimal

    problems = gaussian(200 * 50, 4).reshape(200, 50, 4)
    weights, values = a_optimal(problems)
    expected = [fastma.solve(rows, "A") for rows in problems]
    assert np.array_equal(weights, [result.weights for result in expected])
    assert np.array_equal(values, [result.value for result in expected])
    problems[7, :, 0] = 0
    with pytest.raises(ValueError, match="problem 7: no design"):
        a_optimal(problems)


def test_the_c_host(tmp_path):
    config = sysconfig.get_config_vars()
    if not config.get("Py_ENABLE_SHARED"):
        pytest.skip("this Python has no shared library to embed")
    flags = [
        *(f"-I{fastma.get_include()}", f"-I{sysconfig.get_path('include')}", "-pthread"),
        *(f"-L{config['LIBDIR']}", f"-Wl,-rpath,{config['LIBDIR']}"),
        f"-lpython{config['LDVERSION']}",
    ]
    host = tmp_path / "host"
    subprocess.run(["cc", "-Wall", "-Werror", EXAMPLES / "c_host/host.c", "-o", host, *flags])
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
    printed = subprocess.check_output([host], env=environment, text=True, timeout=100)
    assert printed.startswith("success\nvalue -8.0000")
    assert "x =  0.00  weight 0.500" in printed
