from pathlib import Path

import pytest
from threadpoolctl import threadpool_limits

from fastma._cli.main import main


@pytest.fixture(autouse=True, scope="session")
def quiet_blas():
    """On the references' small matrices, BLAS threads only spin."""
    with threadpool_limits(1):
        yield


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs the command, on `table` if given, and returns its status, output and messages."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, table=None):
        if table is not None:
            Path("t.csv").write_bytes(table if isinstance(table, bytes) else table.encode())
            arguments = ("t.csv", *arguments)
        return main(arguments), *capsys.readouterr()

    return run
