"""The effects of parameters, on deviations that are made from known effects."""

import numpy as np
import pytest
from scipy import stats

import blockshop
from tests.reports.study.stores import store_with

pytestmark = pytest.mark.usefixtures("made_up_costs")

GRID = {"algorithm": "ig", "vary": {"destroy": [2, 4, 10], "temperature": [0.5, 1]}}
TITLE = "Effects of the parameters of ig"
NOISE = np.random.default_rng(1).normal(0, 0.1, (3, 2, 10))
# By destroy, temperature and instance. The instances differ far more than the settings do.
DEVIATIONS = np.array([1, -2, 1])[:, None, None] + np.array([0.5, -0.5])[:, None] + 5 * np.arange(1, 11) + NOISE


def assert_effects(table):
    assert list(table.loc["destroy"].index) == ["2", "4", "10"]
    assert table.effect.tolist() == pytest.approx([1, -2, 1, 0.5, -0.5], abs=0.05)
    for parameter, levels in (("destroy", DEVIATIONS.mean(axis=1)), ("temperature", DEVIATIONS.mean(axis=0))):
        for level, (_, row) in zip(levels, table.loc[parameter].iterrows(), strict=True):
            low, high = stats.ttest_rel(level, DEVIATIONS.mean(axis=(0, 1))).confidence_interval()
            assert (row.ARPD, row.effect - row["±"], row.effect + row["±"]) == pytest.approx((level.mean(), low, high))


def test_each_effect_has_the_interval_of_a_paired_test_and_the_best_setting_is_named(tmp_path):
    report = blockshop.report(store_with(tmp_path / "a.db", [GRID], DEVIATIONS.reshape(6, 10)))
    assert_effects(report.tables[TITLE])
    assert report.findings[1] == "The best of the 6 settings of ig is destroy = 4 with temperature = 1."
    assert [axes.get_xlabel() for axes in report.figures[TITLE].axes] == ["destroy", "temperature"]


def test_variants_off_the_grid_do_not_bend_the_effects(tmp_path):
    others = "ig,ig[destroy=7;temperature=9],igall[destroy=2;temperature=1]"
    deviations = [*DEVIATIONS.reshape(6, 10), *np.zeros((3, 10))]
    report = blockshop.report(store_with(tmp_path / "a.db", [GRID, others], deviations))
    assert_effects(report.tables[TITLE])
    assert "The best of the 7 settings of ig is destroy = 7 with temperature = 9, with a mean" in report.findings[1]


def test_parameters_that_only_change_together_have_a_best_setting_and_no_effects(tmp_path):
    variants = "ig[destroy=2;temperature=1],ig[destroy=3;temperature=2]"
    report = blockshop.report(store_with(tmp_path / "a.db", variants, [[2] * 10, [1] * 10]))
    assert "is destroy = 3 with temperature = 2" in report.findings[1]
    assert TITLE not in report.tables


def test_a_named_grid_shows_only_what_varies(tmp_path):
    entry = {"name": "warm", "algorithm": "ig", "parameters": {"temperature": 2}, "vary": {"destroy": [2, 3]}}
    report = blockshop.report(store_with(tmp_path / "a.db", [entry], [[2] * 10, [1] * 10]))
    effects = report.tables["Effects of the parameters of warm"].effect
    assert effects.to_dict() == pytest.approx({("destroy", "2"): 0.5, ("destroy", "3"): -0.5})


def test_two_grids_of_one_algorithm_have_a_table_each(tmp_path):
    warm = {"algorithm": "ig", "parameters": {"temperature": 2}, "vary": {"destroy": [2, 3]}}
    plain = {"algorithm": "ig", "vary": {"destroy": [2, 3]}}
    tables = blockshop.report(store_with(tmp_path / "a.db", [warm, plain], np.outer([2, 1, 1, 5], [1] * 10))).tables
    assert tables[f"{TITLE}[destroy;temperature=2]"].effect.tolist() == pytest.approx([0.5, -0.5])
    assert tables[f"{TITLE}[destroy]"].effect.tolist() == pytest.approx([-2, 2])
