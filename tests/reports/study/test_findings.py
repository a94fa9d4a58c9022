"""What a report concludes, and how it reads."""

import re
import sqlite3
from contextlib import closing
from html import unescape

import numpy as np
import pytest
from scipy import stats

import blockshop
from tests.reports.study.stores import store_with

pytestmark = pytest.mark.usefixtures("made_up_costs")

RISING = np.arange(1, 11) / 10  # a deviation for each of the ten instances
WAVERING = np.array([1, -2, 3, -4, 5, -6, 7, -8, 9, 10]) / 100


@pytest.fixture
def report_on(tmp_path):
    def report(instances="VFR10_5_*", **deviations):
        return blockshop.report(store_with(tmp_path / "a.db", list(deviations), deviations.values(), instances))

    return report


def test_it_opens_with_the_best_algorithm_and_those_that_it_differs_from(report_on, tmp_path):
    report = report_on(ig=3 * RISING, qig=RISING + WAVERING, igq2=RISING)
    finding = (
        "On 10 small VRF instances, igq2 is the best algorithm, with a mean 0.55% above the best published makespans; "
        "Friedman's test finds that the algorithms differ (p = 5e-04), and by Wilcoxon's test at the 5% level "
        "it differs from ig, but not from qig."
    )
    assert report.findings == [finding]
    assert " ".join(str(report).split()).startswith(finding)
    assert unescape(re.search(r"<p[^>]*>([^<]*)", report._repr_html_())[1]) == finding
    report.save(tmp_path / "a.tex")
    assert (tmp_path / "a.tex").read_text().partition(r"\noindent ")[2].startswith(finding.replace("%", r"\%"))

    close = report.tables["Tests"].loc["igq2", "qig"]
    interval = stats.ttest_1samp(-WAVERING, 0).confidence_interval()
    assert close.p == pytest.approx(stats.wilcoxon(WAVERING).pvalue)
    assert (close.difference - close["±"], close.difference + close["±"]) == pytest.approx(interval)
    assert (close.wins, close.ties, close.losses) == (6, 0, 4)
    assert report.tables["Tests"].loc["igq2", "ig"]["Holm p"] == pytest.approx(3 * 2 / 2**10)


@pytest.mark.parametrize(
    ("deviations", "words"),
    [
        ({"ig": RISING}, "ig has a mean 0.55% above the best published makespans, and is tested against no other."),
        ({"ig": RISING, "qig": RISING}, "ig and qig tie for best"),
        (
            {"ig": -RISING, "qig": WAVERING - RISING},
            "0.55% below the best published makespans; by Wilcoxon's test at the 5% level it cannot be told from",
        ),
        ({"ig": RISING, "qig": 2 * RISING, "cp": 0 * RISING}, "cp, which is not tested, does better"),
        ({"ig": RISING, "qig": 2 * RISING, "cp": 3 * RISING}, "ig is the best heuristic"),
        ({"ig": RISING[:5], "qig": 2 * RISING[:5], "instances": "VFR10_5_[1-5]"}, "so few instances cannot show"),
        ({"ig": RISING[:6], "qig": 2 * RISING[:6], "instances": "VFR10_5_[1-6]"}, "it differs from qig."),
        ({"ig": [1] * 20, "qig": [0.9] * 19 + [50], "instances": "VFR[12]0_5_*"}, "which goes by ranks, favours qig."),
    ],
)
def test_the_finding_claims_no_more_than_the_tests_show(report_on, deviations, words):
    assert words in report_on(**deviations).findings[0]


def test_on_few_instances_the_finding_agrees_with_friedmans_test(report_on):
    report = report_on("VFR10_5_[1-5]", ig=RISING[:5], qig=2 * RISING[:5], igq2=3 * RISING[:5])
    assert report.findings[0].endswith(
        "; Friedman's test finds that the algorithms differ (p = 0.007), "
        "but so few instances cannot show which by Wilcoxon's test at the 5% level."
    )
    assert "p = 0.007" in report.tables["Tests"].attrs["caption"]


def test_no_pair_differs_where_friedmans_test_finds_no_difference(report_on):
    base = np.arange(20) / 10 + 5
    large_gains = np.where(np.arange(20) < 14, 1 + np.arange(20) / 50, -np.arange(20) / 500)
    report = report_on("VFR[12]0_5_*", ig=base, qig=base + large_gains, igq2=base + np.tile([4, -3], 10))
    assert report.tables["Tests"]["Holm p"]["ig", "qig"] < 0.05
    assert "; Friedman's test finds no difference among the algorithms at the 5% level (p = 0." in report.findings[0]
    assert "the pairs that differ" not in report._repr_html_()


def test_the_tables_are_sorted_numbers_without_empty_columns(report_on):
    tables = report_on(ig=3 * RISING, qig=RISING / 3, igq2=RISING).tables
    assert list(tables["Summary"].index) == ["qig", "igq2", "ig"]
    assert tables["Summary"].ARPD.tolist() == pytest.approx([0.55 / 3, 0.55, 1.65])
    assert tables["Summary"].runs.dtype == int
    assert tables["Ranking by budget"].loc["100%", "ig"] == pytest.approx(1.65)
    assert list(tables["Runs"].columns) == ["budget", "finished", "planned"]
    assert "optimal" not in tables["Best makespans"] and not {"ARPI", "proven"} & set(tables["Summary"])


def test_terms_and_bold_are_explained_and_no_cell_passes_for_a_date(report_on):
    report = report_on(ig=3 * RISING, igq2=RISING, cp=2 * RISING)
    page = report._repr_html_().partition("</style>")[2]
    for text in (page, " ".join(str(report).split())):
        for term in ("ARPD", "ARPI"):
            assert text.index(term) == text.index(f"{term} is the average")
    for section in page.split("<section>"):
        assert ("<b>" in section) == ("Bold marks" in section)
    assert "Bold" not in str(report)
    assert not [cell for cell in re.findall(r"<td[^>]*>(?:<b>)?([^<]*)", page) if re.fullmatch(r"\d+([-/]\d+)+", cell)]


def test_the_learners_choices_have_a_key_of_values_and_labels_in_per_cent(report_on):
    moves, sizes = report_on(igq2=RISING).figures["The learners' choices"].axes
    assert sizes.get_legend().get_title().get_text() == "value of destroy"
    assert [text.get_text() for text in sizes.get_legend().texts] == ["2", "10"]
    assert [text.get_text() for text in sizes.texts] == ["75%", "25%"]
    assert [text.get_text() for text in moves.get_legend().texts] == ["swap", "block"]
    assert moves.get_legend().get_title().get_text() == "move"


def test_several_sections_name_their_tables_and_figures_apart(report_on):
    report = report_on(["VFR10_5_1", "ta001"], ig=[1, 2])
    assert report.tables["Summary: Taillard instances"].ARPD["ig"] == pytest.approx(2)
    assert report.figures["Convergence: small VRF instances"]._repr_png_().startswith(b"\x89PNG")


def test_a_report_is_saved_by_its_ending_and_never_over_its_store(tmp_path):
    report = blockshop.report(store_with(tmp_path / "store.csv", "ig,qig", [RISING, RISING]), algorithms="qig")
    report.save(tmp_path / "runs.csv")
    assert (tmp_path / "runs.csv").read_text().count(",qig,") == len(RISING)
    for name, cause in (("a.pdf", "Choose from: .html, .tex, .csv"), ("store.csv", "it is the store")):
        with pytest.raises(blockshop.InputError, match=cause):
            report.save(tmp_path / name)


@pytest.mark.parametrize(
    ("method", "iterations", "is_blamed"),
    [("mine:copy", 12_000, True), ("mine:copy", 1_200_000, False), ("mine:copy", 1, False), ("ig", 12_000, False)],
)
def test_a_lead_over_slower_code_is_put_down_to_speed(tmp_path, method, iterations, is_blamed):
    store = store_with(tmp_path / "a.db", ["ig", {"algorithm": "ig", "name": "copy"}], [RISING, 2 * RISING])
    with closing(sqlite3.connect(store)) as connection, connection:
        connection.execute("UPDATE algorithms SET method = ? WHERE algorithm = 'copy'", (method,))
        connection.execute("UPDATE runs SET iterations = ? WHERE algorithm = 'copy'", (iterations,))
    report = blockshop.report(store)
    speeds = [123_456.7, iterations / 10 if iterations > 1 else np.nan]
    assert report.tables["Summary"]["iterations/s"].tolist() == pytest.approx(speeds, nan_ok=True)
    warning = "Since ig made 102.9 times as many iterations a second as copy, speed and not the method may explain"
    assert (warning in report.findings[0], "speed" in report.findings[0]) == (is_blamed, is_blamed)
