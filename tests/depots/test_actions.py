"""The effects of actions: a case worked by hand, what cannot be told, the settings, and seeded simulations."""

from datetime import date

import numpy as np
import openpyxl
import pytest
from scipy import stats

from pipeline.errors import ProjectError
from pipeline.planning.action_effects import Comparison, rate_ratio
from pipeline.project.loader import load_project
from tests.depots.action_logs import Railway, effects, shares
from tests.projects import build, write_project

SITES = "ABCDE"
# Every site's pump loses 4 seals and a shaft a month in 2022. In 2023 the seals double everywhere, but at A they halve.
# So 96 were to be expected at A, and 24 came.
LOG = "asset,component,failed_at\n" + "".join(
    f"{site}1,{part},{year}-{month:02}-{first + 3 * at:02} 10:00\n"
    for site in SITES
    for year in (2022, 2023)
    for month in range(1, 13)
    for part, first, count in (("seal", 2, 4 if year == 2022 else 2 if site == "A" else 8), ("shaft", 27, 1))
    for at in range(count)
)
REGISTER = "asset,asset_type,site\n" + "".join(f"{site}1,pump,{site}\n" for site in SITES) + "F1,fan,F\nF2,fan,A\n"
FILES = {"register.csv": REGISTER, "failures.csv": LOG}
TOML = """
observed_from = 2022-01-01
as_of = 2023-12-31
section_defaults.measure = [{ name = "Better seals", failure_rate_factor = 0.5 }]
action = [
    { name = "better seals", done_on = 2023-01-01, site = "a", component = "Seal" },
    { name = "by asset", done_on = 2023-01-01, assets = ["a1"], component = "seal", measure = "beter seals" },
    { name = "everywhere", done_on = 2023-01-01, component = "shaft" },
    { name = "before the log", done_on = 2021-06-01, site = "B" },
    { name = "to come", done_on = 2024-03-01, site = "B" },
    { name = "recent", done_on = 2023-11-16, site = "C", component = "seal" },
    { name = "nothing failed", done_on = 2023-01-01, site = "F" },
    { name = "no site", done_on = 2023-01-01, site = "AA" },
    { name = "no part", done_on = 2023-01-01, site = "A", component = "seel" },
    { name = "no asset", done_on = 2023-01-01, assets = ["A1", "B11"] },
]
"""


@pytest.fixture(scope="module")
def pumps(tmp_path_factory):
    return build(tmp_path_factory.mktemp("pumps"), FILES, TOML, analyses=["actions.effects"])


def figures(built, action, columns):
    return built.one(f"select {columns} from mart.action_effects where action = ?", action)


@pytest.mark.parametrize("action", ["better seals", "by asset"])
def test_the_expected_failures_follow_the_untouched_peers(pumps, action):
    columns = "failures_before, failures_after, expected_after, rate_ratio, n_peers"
    assert figures(pumps, action, columns) == pytest.approx((48, 24, 96, 0.25, 3))
    assert figures(pumps, action, "verdict, site, asset_type") == ("worked", "A", "pump")


def test_a_promise_stands_beside_the_effect_on_the_whole_site(pumps):
    assert figures(pumps, "better seals", "measure, promised_ratio") == ("Better seals", 0.5)
    assert figures(pumps, "better seals", "site_rate_ratio") == pytest.approx((24 + 12) / (96 + 12))
    assert '"by asset"' in figures(pumps, "better seals", "reason")


@pytest.mark.parametrize(
    ("action", "expected", "words"),
    [
        ("everywhere", ("cannot_tell", 60, 60, True), "No untouched assets"),
        ("before the log", ("cannot_tell", 0, 168, True), "Load earlier records"),
        ("to come", ("too_early", 168, 0, True), "not reached"),
        ("recent", ("too_early", 48 + 85, 11, False), "Fewer than 90 days"),
        ("nothing failed", ("cannot_tell", 0, 0, True), "No such failure"),
        ("no site", ("cannot_tell", None, None, True), 'site "AA"'),
    ],
)
def test_what_the_log_cannot_show_is_said(pumps, action, expected, words):
    assert figures(pumps, action, "verdict, failures_before, failures_after, rate_ratio is null") == expected
    assert words in figures(pumps, action, "reason")


def test_an_unknown_name_gets_a_notice_with_the_nearest(pumps):
    found = dict(pumps.rows("select subject, message from meta.notices where code like 'action_%'"))
    nearest = {"no site": "A", "no part": "seal", "no asset": "B1", "by asset": "Better seals"}
    assert {action: message.rpartition("Did you mean ")[2] for action, message in found.items()} == {
        action: f'"{name}"?' for action, name in nearest.items()
    }


def test_a_rise_reads_worse_and_vehicles_that_left_are_no_effect(tmp_path):
    """B's pump leaves in the middle of 2023, so half of the year's failures are to be expected there."""
    register = "asset,asset_type,site,retired_at\n" + "".join(
        f"{site}1,pump,{site},{'2023-07-01' if site == 'B' else ''}\n" for site in SITES
    )
    rows = [row for row in LOG.splitlines() if not (row.startswith("B1") and row.split(",")[2] > "2023-07")]
    rows = [row for row in rows if not row.startswith("A1,seal,2023")]
    rows += [f"A1,seal,2023-{month:02}-{day:02} 10:00" for month in range(1, 13) for day in range(1, 25)]
    actions = ", ".join(f'{{ name = "{site}", done_on = 2023-01-01, site = "{site}" }}' for site in "AB")
    toml = f"observed_from = 2022-01-01\nas_of = 2023-12-31\naction = [{actions}]"
    built = build(
        tmp_path, {"register.csv": register, "failures.csv": "\n".join(rows)}, toml, analyses=["actions.effects"]
    )
    assert figures(built, "A", "rate_ratio, verdict") == (pytest.approx(300 / 108), "worse")
    assert figures(built, "B", "expected_after, verdict") == (pytest.approx(54), "no_clear_effect")


def test_the_interval_is_jeffreys_for_two_poisson_counts():
    """With one like peer that had 40 failures, the treated site's 10 are a binomial share of the 50."""
    share = stats.beta(10.5, 40.5).ppf([0.025, 0.975])
    assert rate_ratio(Comparison(0, 10, 40, 40, 1)) == pytest.approx((0.25, *(share / (1 - share))))


@pytest.mark.parametrize(
    "railway",
    [Railway(), Railway(per_year=20, unlike=0.3, winter=2.5, trend=0.85, monthly=0.2)],
    ids=["identical sites", "unlike sites with seasons, a trend and bad months"],
)
def test_idle_actions_at_the_worst_sites_seldom_read_worked_and_intervals_cover(tmp_path, railway):
    found = shares(effects(tmp_path, np.random.default_rng(7), railway, [1, 0.5] * 15))
    assert found["idle_worked"] <= 0.1 and found["real_worked"] >= 0.25
    assert min(found["idle_covered"], found["real_covered"]) >= 0.9


def table_of(folder, text):
    (folder / "actions.csv").write_text(text, encoding="utf-8")
    return load_project(write_project(folder, toml='action_table = "actions.csv"')).actions()


def test_a_table_lists_actions(tmp_path):
    first, second = table_of(tmp_path, 'name,Done on,site,assets\nx,03.04.2025,007,\ny,4/13/2025,,"01; 2,b"\n')
    assert (first.done_on, first.site, first.assets) == (date(2025, 4, 3), "007", ())
    assert (second.done_on, second.assets) == (date(2025, 4, 13), ("01", "2,b"))


def test_a_workbook_lists_actions_with_its_own_dates(tmp_path):
    book = openpyxl.Workbook()
    for row in (["name", "done_on", "assets"], ["x", date(2025, 4, 3), 501]):
        book.active.append(row)
    book.save(tmp_path / "actions.xlsx")
    [action] = load_project(write_project(tmp_path, toml='action_table = "actions.xlsx"')).actions()
    assert (action.done_on, action.assets) == (date(2025, 4, 3), ("501",))


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("x,03/04/2025,A", "cannot be read as one day"),
        ("x,2025-04,A", "cannot be read as one day"),
        ("x,soon,A", "cannot be read as one day"),
        ("x,,A", "The cell is empty"),
        ("x,2025-04-01,", "Say where"),
    ],
)
def test_a_bad_row_is_refused_with_its_place(tmp_path, row, words):
    with pytest.raises(ProjectError, match=f"actions.csv, row 3.*{words}"):
        table_of(tmp_path, f"name,done_on,site\nfine,2025-01-01,A\n{row}\n")
