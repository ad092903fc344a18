import json
from dataclasses import dataclass

import pytest
import threadpoolctl

from trussnet.cli import main


@pytest.fixture(autouse=True, scope="session")
def one_blas_thread():
    """The tests run side by side, and threads that wait for each other's cores only slow them."""
    with threadpoolctl.threadpool_limits(1):
        yield


@dataclass
class Run:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out, parse_constant=lambda name: pytest.fail(f"{name} is not strict JSON"))


@pytest.fixture
def run(capsys):
    """The command, in this process."""

    def command(*arguments):
        status = main([str(argument) for argument in arguments])
        return Run(status, *capsys.readouterr())

    return command


@pytest.fixture
def tables(tmp_path):
    """Writes a folder of CSV tables from texts in which a blank separates the rows."""

    def write(name="model", **texts):
        folder = tmp_path / name
        folder.mkdir()
        for table, text in texts.items():
            (folder / f"{table}.csv").write_text(text.replace(" ", "\n") + "\n", encoding="utf-8")
        return folder

    return write
