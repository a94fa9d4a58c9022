import logging

import pytest

import blockshop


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
