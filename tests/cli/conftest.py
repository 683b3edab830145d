import json
import shlex
import sys

import pytest

from bayesdiff.cli import main


class Shell:
    """Runs the command in this process."""

    def __init__(self, capsys):
        self.capsys, self.stderr = capsys, ""

    def __call__(self, line, status=0):
        found = main(shlex.split(line))
        stdout, self.stderr = self.capsys.readouterr()
        assert found == status, self.stderr
        return stdout

    def json(self, line):
        return json.loads(self(f"{line} --format json"), parse_constant=pytest.fail)

    def error(self, line):
        assert self(line, status=2) == ""
        assert self.stderr.startswith("error: ")
        assert self.stderr.count("\n") == 1
        return self.stderr


@pytest.fixture
def shell(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    return Shell(capsys)
