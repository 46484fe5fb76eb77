"""Run sheets as xlsx files, and formulas at the limits. They need the `cli` extra."""

from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np


def require_extra() -> None:
    if not all(map(find_spec, ["openpyxl", "pandas", "formulaic"])):
        raise NotImplementedError  # which asv takes for a skip


class RunSheets:
    param_names = ("runs",)
    params = ([20, 20_000],)

    def setup(self, runs: int) -> None:
        require_extra()
        self.folder = TemporaryDirectory()
        self.sheet = str(Path(self.folder.name, "runs.xlsx"))
        self.time_write(runs)

    def teardown(self, runs: int) -> None:
        self.folder.cleanup()

    def command(self, *arguments: str) -> None:
        from fastma._cli.main import main

        model = ["--factor", "x=0:1:11", "--factor", "kind=old,new", "--formula", "x + kind"]
        if main([*model, *arguments, "--force", "--quiet"]) != 0:
            raise RuntimeError("the command failed")

    def time_write(self, runs: int) -> None:
        self.command("--runs", str(runs), "--shuffle", "-o", self.sheet)

    def time_read_back(self, runs: int) -> None:
        self.command("--runs", "4", "--existing", self.sheet, "-o", self.sheet + ".csv")


_NAMES = [f"x{j}" for j in range(30)]
_FORMULAS = {
    "cubic": f"({' + '.join(_NAMES)})**3",
    "quartic, refused": f"({' + '.join(_NAMES)})**4",
    "product, refused": "*".join(_NAMES[:20]),
    "polynomial, refused": "poly(x1, 100000)",
}


class LargeFormulas:
    param_names = ("formula",)
    params = (list(_FORMULAS),)

    def setup(self, formula: str) -> None:
        require_extra()
        from fastma import models

        self.linear = models.linear
        self.space = dict(zip(_NAMES, np.random.default_rng(0).random((30, 50)), strict=True))

    def time_build_or_refuse(self, formula: str) -> None:
        with suppress(*[ValueError] * formula.endswith("refused")):
            self.linear(_FORMULAS[formula], self.space)
