import logging

import pytest

import blockshop
from blockshop.cli import main


@pytest.fixture
def read(tmp_path, caplog):
    """Loads text or bytes from a file. What was said about it is in `caplog.text`."""
    caplog.set_level(logging.INFO, "blockshop")

    def read(content, name="sheet.csv", **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        caplog.clear()
        return blockshop.load(path, **options)

    return read


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs the command in an empty folder, and returns its status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def command(*arguments):
        status = main(list(map(str, arguments)))
        return status, *capsys.readouterr()

    return command
