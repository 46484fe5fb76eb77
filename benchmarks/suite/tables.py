"""The command on large tables, beside pandas.read_csv and the library call."""

import io
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import numpy as np

import fastma
from fastma._cli.main import main

FORMULA = "a + b + c + kind"


def command(*arguments: str) -> int:
    with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
        return main(arguments)


class LongTable:
    """A million rows, with an identifier, three numbers and a label in each."""

    param_names = ("reader",)
    params = (["command", "pandas"],)

    def setup_cache(self) -> None:
        rng = np.random.default_rng(0)
        with Path("long.csv").open("w") as file:
            file.write("lot,a,b,c,kind\n")
            for k, (a, b, c) in enumerate(rng.uniform(-1, 1, (10**6, 3)).round(4)):
                file.write(f"S{k},{a},{b},{c},{'uvw'[k % 3]}\n")

    def setup(self, reader: str) -> None:
        import fastma.models  # noqa: F401

    def time_design(self, reader: str) -> None:
        if reader == "command":
            assert command("long.csv", "--formula", FORMULA) == 0
        else:
            import pandas as pd

            fastma.solve(fastma.models.linear(FORMULA, pd.read_csv("long.csv"))).to_frame()

    def peakmem_design(self, reader: str) -> None:
        self.time_design(reader)


class WideTable:
    def setup_cache(self) -> None:
        Path("wide.csv").write_text((",".join(["1.5"] * 200_000) + "\n") * 20)

    def time_refusal(self) -> None:
        assert command("wide.csv") == 2
