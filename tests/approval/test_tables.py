"""`approve --from` with a plain table."""

import openpyxl
import pytest
from scipy import stats

from tests.approval.network import RATES
from tests.planning.builds import PLANNER
from tests.projects import build
from tests.report.pages import page_of

HEADER = "site,asset_type,failures_per_year,availability\n"


def test_sums_shares_and_limits_follow_the_figures_and_omitted_sites_keep_the_proposal(approve):
    done = approve(HEADER + "North,,30,\nЮжная,,,0.999\n")
    expected = RATES | {"North": 30, "North / points": 20, "North / signal": 10, "points": 20, "signal": 70}
    expected |= {"East": 42, "West": 24, "Coast": 24, "Upper": 66, "Lower": 24, "": 90}
    assert {name: done.rates[name] for name in expected} == pytest.approx(expected)
    # 12 failures of two hours in 8,760 hours of service.
    assert done.plan["Coast"]["availability"] == pytest.approx((0.999 + 8760 / 8784) / 2)
    for name in ("North", "East", "Upper", ""):
        row = done.plan[name]
        # Stated rates have no error, and the log's counts are regular.
        limit = stats.poisson.ppf(0.9, expected[name])
        assert row["failure_limit"] == limit < row["proposed_failure_limit"]
    assert "North: 36 -> 30 failures a year" in done.out
    assert "Южная: availability 99.7268% -> 99.9%" in done.out
    assert "the whole: 96 -> 90 failures a year" in done.out
    assert "0505" not in done.out


@pytest.mark.parametrize(
    ("rows", "site", "points", "signal"),
    [
        ("North,points,20,", 32, 20, 12),
        ("North,points,20,\nNorth,,25,", 25, 20, 5),
        ("North,points,0.1,\nNorth,signal,0.2,\nNorth,,0.3,", 0.3, 0.1, 0.2),
        ("North,,0,", 0, 0, 0),
    ],
)
def test_a_types_figure_stands_and_the_others_share_the_rest(approve, rows, site, points, signal):
    rates = approve(HEADER + rows).rates
    assert (rates["North"], rates["North / points"], rates["North / signal"]) == pytest.approx((site, points, signal))


@pytest.mark.parametrize(
    "table",
    [
        "Plan for 2024\n\nSite;Failures per year;Availability\n north ;30,5;99,875 %\n505;10;\nTotal;40,5;1,9\n",
        "Участок\tОтказов в год\tГотовность, %\nNORTH\t30,5\t99,875\n0505\t10\t\n",
        'availability,failures_per_year,site\n"0,99875","30,5",North\n,1e1,505.0\n',
    ],
)
def test_a_table_is_read_as_people_and_spreadsheets_write_it(approve, table):
    done = approve(table)
    assert (done.rates["North"], done.rates["0505"], done.plan["North"]["availability"]) == (30.5, 10, 0.99875)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("Nort,,3,", 'Cell A3: the proposal has no site "Nort". Did you mean "North"?'),
        (",,3,", "Cell A3: the figure has no site"),
        (",signal,3,", "Cell A3: the figure has no site"),
        ("0505,points,3,", 'Cell B3: "0505" has no "points"'),
        *(
            (f"North,,{text},", f'Cell C3: "{text}" is not a number')
            for text in ("ten", "-1", "nan", "inf", "5%", "1e12")
        ),
        ('North,,"1,200",', 'Cell C3: "1,200" may be thousands or a fraction'),
        *((f"North,,,{text}", f'Cell D3: "{text}" is not an availability') for text in ("99.8", "0", "101%", "nan")),
        ("North,,7,5,0.99", "Row 3: "),
        ("южная,,3,", 'Cell C3: "Южная" already has a figure (Cell C2)'),
        ("North,points,,0.99\nNorth,signal,,0.98", 'Cell D4: "North" has another availability'),
        ("North,,10,\nNorth,points,11,", 'Cell C3: "North" has 10, but the figures of its asset types add up to 11'),
        ("North,,10,\nNorth,points,4,\nNorth,signal,4,", "add up to 8"),
    ],
)
def test_a_mistake_is_refused_with_its_cell_and_nothing_is_stored(approve, rows, words):
    done = approve(f"{HEADER}Южная,,10,\n{rows}\n")
    assert (done.status, done.plan) == (2, {})
    assert words in done.err


def test_a_file_that_is_no_such_table_is_refused(approve, folder):
    for source, words in (("site,target\nNorth,3\n", "failures_per_year"), ("", "empty"), (folder / "none", "path")):
        done = approve(source or (folder / "store" / "lock"))
        assert (done.status, done.plan) == (2, {})
        assert words in done.err


def test_what_is_not_read_is_said(approve):
    assert 'The column "availabilty" was not read' in approve("site,failures_per_year,availabilty\nNorth,35,0.9\n").out


@pytest.mark.parametrize(
    ("cells", "warning"),
    [
        ("31,", None),
        ("42,", None),
        ("15,", "15 failures a year is very unlikely. The chance of so few is under 1%, since history gives 36."),
        ("360,", "360 failures a year is far above"),
        (",0.993", None),
        (",0.999", "an availability of 99.9% is very unlikely"),
    ],
)
def test_an_unlikely_target_is_approved_with_a_warning(approve, cells, warning):
    """A Poisson count of mean 36 is 31 or fewer in 23% of years, and 15 or fewer in 0.007%."""
    done = approve(f"{HEADER}North,,{cells}\n")
    assert done.status == 0
    assert (f"Warning: North: {warning}" in done.out) if warning else ("Warning" not in done.out)


def test_a_dry_run_shows_the_differences_and_stores_nothing(approve):
    done = approve(HEADER + "North,,30,\n", "--dry-run")
    assert ("North: 36 -> 30" in done.out, done.plan) == (True, {})


def test_approving_again_says_which_own_figures_are_dropped(approve):
    approve(HEADER + "North,,30,\n0505,,10,\n")
    done = approve(HEADER + "0505,,11,\n")
    assert "Version 1 had figures of its own for North." in done.out
    assert done.rates["North"] == 36


def test_a_spreadsheets_number_is_never_taken_for_thousands(approve, tmp_path):
    book = openpyxl.Workbook()
    for row in (("site", "failures_per_year"), (505, 12.345), (1.5, "7,5"), ("North", 30)):
        book.active.append(row)
    book.save(tmp_path / "own.xlsx")
    rates = approve(tmp_path / "own.xlsx").rates
    assert (rates["0505"], rates["1.50"], rates["North"]) == (12.345, 7.5, 30)


def test_the_next_run_holds_the_year_against_the_figures_and_shows_the_proposal_beside_them(approve, folder):
    approve(HEADER + "North,,30,0.995\n")
    built = build(folder, as_of="2024-01-31", analyses=PLANNER, until="marts")
    assert built.rows("""
        select failures_per_year, proposed_failures_per_year, is_adjusted, adjusted_from from mart.approved_plans
        where scope = 'site' and site in ('North', '0505') order by site
    """) == [(12, 12, False, "own.csv"), (30, 36, True, "own.csv")]
    progress = "select planned_failures_per_year, planned_availability from mart.plan_progress where scope = 'site'"
    assert built.one(progress + " and site = 'North'") == (30, 0.995)
    row = next(row for row in page_of(built, folder).table("adjusted") if row.get("Site") == "North")
    assert (row["Failures a year, proposal"], row["Failures a year, plan"]) == ("36.0", "30.0")
