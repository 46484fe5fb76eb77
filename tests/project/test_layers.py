"""The folders are layers, and no import points upward."""

import re
from collections import Counter, defaultdict
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PACKAGE = ROOT / "fastma"
CORE = """runtime linalg kernel criteria constraints problem solvers support pricers feasible_sets
          methods python capi"""
# From the lowest up. The empty name is the package's own namespace.
LAYERS = [
    *(f"_core/{name}" for name in CORE.split()),
    *(
        "_base",
        "_blocks",
        "_input",
        "_output",
        "_regions",
        "_drivers",
        "_exact",
        "_assessment",
        "",
        "models",
        "plot",
        "_cli",
        "__main__",
    ),
]
MODULES = sorted(path for kind in ("py", "pyx", "pxd") for path in PACKAGE.rglob(f"*.{kind}"))
MOST_MODULES = 13


def layer_of(name):
    inside = (layer for layer in LAYERS if f"{name}/".startswith(f"{layer}/"))
    return LAYERS.index(next(inside, ""))


def imports_of(path):
    """Those at the top of a module, by their paths within the package."""
    folder = path.parent.relative_to(PACKAGE).parts
    for dots, module, names in re.findall(
        r"^from (\.+)(\S*) c?import (\w*)", path.read_text(), re.M
    ):
        yield "/".join([*folder[: len(folder) + 1 - len(dots)], *(module or names).split(".")])


def upward(path):
    own = layer_of(path.relative_to(PACKAGE).with_suffix("").as_posix())
    return [name for name in imports_of(path) if layer_of(name) > own]


def test_no_import_points_upward():
    assert sum(len(list(imports_of(path))) for path in MODULES) > 500
    assert {path: found for path in MODULES if (found := upward(path))} == {}


def test_an_upward_import_is_seen():
    assert layer_of("_core/solvers/interior/sdp") > layer_of("_core/kernel/batch")
    assert "_core/kernel/batch" in imports_of(PACKAGE / "_core/solvers/interior/sdp.pyx")


@pytest.mark.parametrize("tree", ["fastma", "tests"])
def test_no_folder_is_crowded(tree):
    files = (path for kind in ("py", "pyx") for path in (ROOT / tree).rglob(f"*.{kind}"))
    counts = Counter(path.parent for path in files if path.stem != "__init__")
    assert {folder: n for folder, n in counts.items() if n > MOST_MODULES} == {}


def test_a_tolerance_has_a_name_and_one_value():
    values = defaultdict(set)
    for path in PACKAGE.rglob("*.pyx"):
        code = re.sub(r'"""[\s\S]*?"""|#.*', "", path.read_text())
        assert not re.findall(r"^ .*\de-\d.*", code, re.M), path
        for name, value in re.findall(r"\b([A-Z_]{3,}) = ([\d.]+e-\d+)", code):
            values[name].add(value)
    assert {name: found for name, found in values.items() if len(found) > 1} == {}
