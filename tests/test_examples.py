"""The scripts in examples/ run, and print what they should."""

import re
import runpy
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[1] / "examples"
EXPECTED = {
    "paper.py": [
        "power 1 +stalled +updates +1 ",
        "power 0.5 +optimal +updates +1 +value +-4.0000",
        r"cone +optimal .* \[0.5 0.5 0. \]",
        "only +singular",
        "dropped +stalled .* -9.0000",
        "solver +optimal .* -7.5625",
    ],
    "response_surface.py": ["optimal, value -7.4553"],
}


@pytest.mark.parametrize("name", sorted(path.name for path in EXAMPLES.glob("*.py")))
def test_example(name, capsys):
    runpy.run_path(str(EXAMPLES / name), run_name="__main__")
    printed = capsys.readouterr().out
    for pattern in EXPECTED[name]:
        assert re.search(pattern, printed), printed
