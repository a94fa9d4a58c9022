"""The tables for LaTeX fit the page. TeX itself is the judge."""

import re
import shutil
import subprocess

import numpy as np
import pytest

import blockshop
from blockshop.reports.study import latex
from blockshop.reports.study.table import Table
from tests.orchestration.support import need
from tests.reports.study.stores import store_with

pytestmark = pytest.mark.usefixtures("made_up_costs")

PAPER = "ig,igall,igq1,qig,igq2,milp,cp"
AWKWARD = [
    {"algorithm": "ig", "vary": {"destroy": [2, 4], "temperature": [0.25, 0.75]}},
    {"algorithm": "igq2", "name": r"[*]<α>$\x$ & 50%_#~^{|"},
    {"algorithm": "qig", "name": "examples/heuristics/simulated_annealing.py:search_with_restarts"},
    {"algorithm": "igall", "name": "MW" * 30},
]
STUDIES = {"paper": (PAPER, 7, "vrf-small", 240), "awkward": (AWKWARD, 7, "VFR[1-6]0_*_1", 24)}


@pytest.fixture(scope="module", params=STUDIES)
def tables(request, tmp_path_factory):
    algorithms, variants, instances, count = STUDIES[request.param]
    folder = tmp_path_factory.mktemp(request.param)
    deviations = np.random.default_rng(0).integers(-200, 200, (variants, count)) / 100 + np.arange(variants)[:, None]
    blockshop.report(store_with(folder / "a.db", algorithms, deviations, instances)).save(folder / "tables.tex")
    return (folder / "tables.tex").read_text("utf-8")


def misfits(text, options, folder):
    """What TeX says of boxes and floats that are too large, in an article that loads no package."""
    need(shutil.which("pdflatex"), "pdflatex, which Debian has in texlive-latex-base")
    source = f"\\documentclass[{options}]{{article}}\n\\begin{{document}}\n{text}\n\\end{{document}}\n"
    (folder / "paper.tex").write_text(source, "utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper.tex"]
    done = subprocess.run(command, cwd=folder, capture_output=True, timeout=300)
    log = (folder / "paper.log").read_text("utf-8", errors="replace")
    assert done.returncode == 0, log[-3000:]
    return re.findall(r"Overfull \\[hv]box.*|Float too large.*", log)


@pytest.mark.slow
@pytest.mark.parametrize("options", ["onecolumn", "twocolumn", "twocolumn,12pt,a4paper"])
def test_the_tables_compile_and_fit(tables, options, tmp_path):
    assert misfits(tables, options, tmp_path) == []


@pytest.mark.slow
@pytest.mark.parametrize(("limit", "complaint"), [("_PAGE_WIDTH", "Overfull"), ("_FLOAT_HEIGHT", "Float too large")])
def test_a_table_that_does_not_fit_is_noticed(monkeypatch, tmp_path, limit, complaint):
    monkeypatch.setattr(latex, limit, 2000)
    table = Table("Large", "", ["name"] * 20, [["1,234.56"] * 20] * 90)
    assert complaint in " ".join(misfits(latex.document([], [table]), "onecolumn", tmp_path))


def test_each_table_of_the_papers_study_is_one_plain_tabular(tmp_path):
    deviations = np.arange(7)[:, None] + np.zeros(24)
    report = blockshop.report(store_with(tmp_path / "a.db", PAPER, deviations, "VFR[1-6]0_*_1"))
    report.save(tmp_path / "a.tex")
    environments = re.findall(r"\\begin\{(\w+)", (tmp_path / "a.tex").read_text())
    assert environments == ["table", "tabular"] * (len(report.tables) - 1)  # all but that of the runs


def test_a_table_that_is_larger_than_a_page_loses_no_cell():
    cells = [[f"row{row}", *(f"{row}.{column:04}" for column in range(25))] for row in range(100)]
    text = latex.document([], [Table("Large", "", ["name", *map(str, range(25))], cells)])
    assert sorted(re.findall(r"\d+\.\d{4}", text)) == sorted(cell for row in cells for cell in row[1:])
    assert all(line.startswith(("name &", "row")) for line in text.splitlines() if "&" in line)
