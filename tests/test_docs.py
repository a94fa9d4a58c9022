"""Runs the ```python and ```sh blocks of each page of the manual, in order, in a folder with a copy of examples/."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def program(page):
    """One Python program for the page, so that a block sees the names and the files that earlier ones made."""
    text, steps = page.read_text("utf-8"), []
    for block in BLOCK.finditer(text):
        language, code = block.groups()
        if language == "python":
            in_place = "\n" * text.count("\n", 0, block.start(2)) + code  # so that a traceback shows the page's line
            steps.append(f"exec(compile({in_place!r}, {str(page)!r}, 'exec'))")
        elif language == "sh":
            steps.append(f"__import__('subprocess').run(['bash', '-exo', 'pipefail', '-c', {code!r}], check=True)")
    return "\n".join(steps)


def run_page(page, folder):
    (folder / "bin").mkdir()
    for name, arguments in (("python", ""), ("blockshop", "-m blockshop")):
        (folder / "bin" / name).write_text(f'#!/bin/sh\nexec {shlex.quote(sys.executable)} {arguments} "$@"\n')
        (folder / "bin" / name).chmod(0o755)
    shutil.copytree(ROOT / "examples", folder / "work/examples")
    paths = {"PATH": f"{folder / 'bin'}{os.pathsep}{os.environ['PATH']}", "PYTHONPATH": str(ROOT), "MPLBACKEND": "agg"}
    options = {"stdin": subprocess.DEVNULL, "capture_output": True, "text": True, "timeout": 600}
    return subprocess.run([sys.executable, "-c", program(page)], cwd=folder / "work", env=os.environ | paths, **options)


@pytest.mark.parametrize("page", [page for page in PAGES if program(page)], ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path):
    done = run_page(page, tmp_path)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-4000:]


@pytest.mark.parametrize("block", ["```sh\nblockshop nonsense | cat\ntrue\n```\n", "```python\nnonsense\n```\n"])
def test_a_broken_example_is_noticed(block, tmp_path):
    (tmp_path / "page.md").write_text(block)
    done = run_page(tmp_path / "page.md", tmp_path)
    assert done.returncode != 0
    assert "nonsense" in done.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!\w+:)([^)#]+)", BLOCK.sub("", page.read_text("utf-8")))
    assert [target for target in targets if not (page.parent / target).exists()] == []
