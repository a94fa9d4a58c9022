"""The manual is true to the code. A page's python, pycon and sh blocks run in order, beside a copy of examples/."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

from blockshop.solver import registry
from tests.gpu.conftest import need

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "blockshop"
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
SESSION = """
import doctest
session = doctest.DocTestParser().get_doctest({code!r}, globals(), "session", {page!r}, {line})
assert not doctest.DocTestRunner().run(session, clear_globs=False).failed, {code!r}
globals().update(session.globs)
"""


def program(page):
    """One Python program for the page, so that a block sees the names and the files that earlier ones made."""
    text, steps = page.read_text("utf-8"), []
    for block in BLOCK.finditer(text):
        language, code = block.groups()
        if language == "python":
            in_place = "\n" * text.count("\n", 0, block.start(2)) + code  # so that a traceback shows the page's line
            steps.append(f"exec(compile({in_place!r}, {str(page)!r}, 'exec'))")
        elif language == "pycon":
            steps.append(SESSION.format(code=code, page=str(page), line=text.count("\n", 0, block.start(2))))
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


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if program(page)], ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path):
    done = run_page(page, tmp_path)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-4000:]


@pytest.mark.parametrize(
    "block", ["sh\nblockshop nonsense | cat\ntrue", "python\nnonsense", "pycon\n>>> 1 + 1\nnonsense"]
)
def test_a_broken_example_is_noticed(block, tmp_path):
    (tmp_path / "page.md").write_text(f"```{block}\n```\n")
    done = run_page(tmp_path / "page.md", tmp_path)
    assert done.returncode != 0
    assert "nonsense" in done.stderr


def prose(page):
    return BLOCK.sub("", page.read_text("utf-8"))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    """The site has only docs/, so a page there names any other file by its path, in backquotes."""
    targets = re.findall(r"\]\((?!\w+:)([^)#]+)", prose(page))
    assert [target for target in targets if target.startswith("..") or not (page.parent / target).exists()] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_files_that_a_page_names_exist(page):
    folders = "|".join(path.name for top in (ROOT, PACKAGE) for path in top.iterdir() if path.is_dir())
    paths = re.findall(rf"`((?:{folders})/[\w/]*(?:\.(?:py|c|csv|md|sql|toml))?)`", prose(page))
    sources = [path for path in paths if not path.startswith("results/")]
    assert [path for path in sources if not (ROOT / path).exists() and not (PACKAGE / path).exists()] == []


def table_of_algorithms():
    def refused(algorithm):
        missing = [feature for feature in registry.FEATURES if feature not in algorithm.features]
        names = missing if algorithm.features else ["line features"]
        takes = {"orders": algorithm.takes_lots, "several lines": algorithm.takes_lines}
        return ", ".join([name for name in takes if not takes[name]] + names)

    rows = [["`--algorithm`", "Is", "Refuses", "Back ends", "An iteration is"], ["---"] * 5]
    for name, algorithm in registry.ALGORITHMS.items():
        backends = ", ".join(algorithm.backends)
        rows.append([f"`{name}`", algorithm.summary, refused(algorithm) or "–", backends, algorithm.iteration or "–"])
    table = "".join(f"| {' | '.join(row)} |\n" for row in rows)
    return f"{table}\nThe line features are: {', '.join(registry.FEATURES)}.\n"


def test_the_table_of_algorithms_is_the_registry():
    table = table_of_algorithms()
    if table not in prose(ROOT / "docs/methods.md"):
        pytest.fail(f"docs/methods.md must have this table:\n\n{table}", pytrace=False)


def build_site(project):
    need(find_spec("mkdocstrings"), "the extra docs")
    return subprocess.run([sys.executable, "-m", "mkdocs", "build"], cwd=project, capture_output=True, text=True)


@pytest.fixture
def project(tmp_path):
    for folder in ("docs", "blockshop"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    shutil.copy(ROOT / "mkdocs.yml", tmp_path)
    return tmp_path


@pytest.mark.slow
def test_the_site_builds_without_a_warning_and_loads_nothing_from_the_network(project):
    done = build_site(project)
    assert done.returncode == 0, done.stderr
    pages = {page.name: page.read_text("utf-8") for page in (project / "site").glob("*.html")}
    assert "The most cores to use" in pages["api.html"]
    assert not re.findall(r"<(?:script|link|img)[^>]*https?://[^>]*", "".join(pages.values()))


@pytest.mark.slow
def test_a_link_to_a_heading_that_is_gone_fails_the_build(project):
    (project / "docs/index.md").write_text("[Proofs](bounds.md#no-such-heading)")
    done = build_site(project)
    assert done.returncode != 0
    assert "no-such-heading" in done.stderr
