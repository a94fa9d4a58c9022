"""What the import contracts in pyproject.toml cannot say."""

import ast
import re
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "blockshop"

# For each library: what counts as private, and the one file that may use it.
PRIVATE_PARTS = {
    "numba": (r"numba\.core\.(?!event\b)", "support/numba_internals.py"),
    "numba-cuda": (r"numba\.cuda\.", "gpu/numba_cuda_internals.py"),
    "ray": (r"ray\._", "orchestration/executors/ray_internals.py"),
}


def imported_names(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("library", PRIVATE_PARTS)
def test_a_librarys_private_parts_are_used_in_one_file_and_under_a_version_cap(library):
    pattern, home = PRIVATE_PARTS[library]
    users = [path for path in PACKAGE.rglob("*.py") if any(re.match(pattern, name) for name in imported_names(path))]
    assert users == [PACKAGE / home]

    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    lists = [project["dependencies"], *project["optional-dependencies"].values()]
    requirements = [line for lines in lists for line in lines if re.match(rf"{library}[\[>]", line)]
    assert requirements and all("<" in line for line in requirements)


def test_the_folders_of_the_tests_mirror_the_packages():
    packages, folders = ({path.parent.name for path in top.glob("*/__init__.py")} for top in (PACKAGE, ROOT / "tests"))
    assert folders == packages | {"release"}
