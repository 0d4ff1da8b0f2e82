"""Small seeded versions of the benchmark's fleets with repeated reports and coarse dates."""

import numpy as np

from tests.benchmarks.conclusions import reporting
from tests.benchmarks.conclusions.harness import assert_met


def test_wear_out_is_found_and_the_advice_is_right_despite_follow_up_reports():
    assert_met(reporting.follow_up_reports(np.random.default_rng(1), 10, shares=(0.1,)))


def test_falling_hazards_and_unlike_assets_are_not_taken_for_follow_up_reports():
    assert_met(reporting.no_follow_up_reports(np.random.default_rng(1), 20))


def test_dates_by_the_month_neither_make_nor_hide_wear_out():
    assert_met(reporting.coarse_dates(np.random.default_rng(1), 20, precisions=("month",)))
