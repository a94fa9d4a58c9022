"""The page as Chromium prints it."""

from io import BytesIO
from unicodedata import normalize

import numpy as np
import pytest
from pypdf import PdfReader

import blockshop
from tests.reports.schedules.browser import chromium  # noqa: F401
from tests.reports.study.stores import store_with

pytestmark = pytest.mark.usefixtures("made_up_costs")


def letters(text):
    """A PDF has ligatures, and spaces of its own."""
    return "".join(normalize("NFKC", text).split())


@pytest.mark.slow
def test_each_table_is_whole_on_the_page_that_has_its_heading(chromium, tmp_path):  # noqa: F811
    algorithms = [
        "neh,igall,igq1,qig,igq2,cp",
        {"algorithm": "ig", "vary": {"destroy": [2, 4, 8], "temperature": [0.1, 1]}},
    ]
    deviations = np.random.default_rng(0).integers(0, 4, (12, 24)) * 100
    blockshop.report(store_with(tmp_path / "a.db", algorithms, deviations, "VFR[1-6]0_*_1")).save(tmp_path / "a.html")
    tab = chromium.new_page()
    tab.goto((tmp_path / "a.html").as_uri())
    sections = tab.locator("section:has(table)").all()
    assert max(section.locator("tbody tr").count() for section in sections) == 55
    parts = ("h3", "p", "tbody tr:first-child", "tbody tr:last-child")
    tables = [[letters(section.locator(part).inner_text()) for part in parts] for section in sections]
    for paper in ("A4", "Letter"):
        pages = [letters(page.extract_text()) for page in PdfReader(BytesIO(tab.pdf(format=paper))).pages]
        for texts in tables:
            assert any(all(text in page for text in texts) for page in pages), (paper, texts)
