"""The C interface."""

import ctypes
import subprocess
import sysconfig
from pathlib import Path
from tempfile import TemporaryDirectory

import fastma

from .problems import gaussian


class Embedded:
    param_names = ("workspace",)
    params = ([False, True],)

    def setup(self, workspace: bool) -> None:
        includes = [f"-I{fastma.get_include()}", f"-I{sysconfig.get_path('include')}"]
        with TemporaryDirectory() as folder:
            source, built = Path(__file__).with_suffix(".c"), Path(folder, "embedded.so")
            linker = sysconfig.get_config_var("LDSHARED").split()
            subprocess.run([*linker, "-O2", "-fPIC", *includes, source, "-o", built], check=True)
            self.library = ctypes.PyDLL(str(built))
        self.library.open_fastma()
        self.rows = gaussian(100, 5)

    def time_10000_warm_solves(self, workspace: bool) -> None:
        if self.library.solve_in_turn(ctypes.c_void_p(self.rows.ctypes.data), 10_000, workspace):
            raise ArithmeticError("a solve fell short")
