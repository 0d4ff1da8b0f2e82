from datetime import date, timedelta

import pytest

from pipeline.analyses.maintenance import arrivals
from pipeline.project.maintenance import Alerts
from pipeline.project.settings import Project
from tests.maintenance import fleets
from tests.projects import build


def monthly(name, months, asset):
    return {
        name.format(month): "asset,failed_at\n"
        + "".join(f"{asset},2024-{month:02}-{day:02} 10:00\n" for day in (3, 15, 28))
        for month in months
    }


def overdue(built):
    return dict(fleets.analysed(arrivals, built)["mart.export_arrivals"].select("export", "is_overdue").rows())


def test_one_depots_exports_stop_while_the_others_go_on(tmp_path):
    files = monthly("north-{}.csv", range(1, 8), "A") | monthly("south-{}.csv", range(1, 4), "B")
    built = build(tmp_path, files, analyses=["maintenance.alerts"])
    # From 28 March to 28 July, against twice the usual 31 days.
    alert = built.one("select subject_name, since, observed, expected from mart.alerts where kind = 'export_overdue'")
    assert alert == ("south-3.csv", date(2024, 3, 28), 122, 62)


@pytest.fixture(scope="module")
def renamed(tmp_path_factory):
    files = monthly("old-{}.csv", range(1, 4), "A") | monthly("new-{}.csv", range(4, 9), "A")
    return build(tmp_path_factory.mktemp("renamed"), files, until="core")


def test_a_renamed_export_has_not_stopped(renamed):
    assert overdue(renamed) == {"old-#.csv": False, "new-#.csv": False}


@pytest.mark.parametrize(("asset", "is_overdue"), [("A", False), ("B", True)])
def test_a_file_of_the_whole_year_takes_over_only_if_it_holds_the_same_records(tmp_path, asset, is_overdue):
    rows = "".join(text.partition("\n")[2] for text in monthly("{}", range(1, 9), asset).values())
    files = monthly("old-{}.csv", range(1, 4), "A") | {"year.csv": "asset,failed_at\n" + rows}
    assert overdue(build(tmp_path, files, until="core")) == {"old-#.csv": is_overdue, "*": False}


def test_a_single_file_is_judged_by_the_gaps_between_its_records_unless_a_limit_is_stated(tmp_path):
    log = "asset,failed_at\n" + "".join(f"A,{date(2024, 1, 1) + timedelta(10 * n)}\n" for n in range(13))
    built = build(tmp_path, {"failures.csv": log}, as_of="2024-05-10", until="core")
    assert overdue(built) == {"*": False}
    project = built.project
    built.run.project = project.model_copy(update={"alerts": Alerts(max_silence_days=5)})
    assert overdue(built) == {"*": True}
    built.run.project = project
    built.connection.execute("update core.period set as_of = '2024-06-10'")
    assert overdue(built) == {"*": True}


def test_where_the_log_sets_the_as_of_date_silence_runs_on_the_calendar(renamed, monkeypatch):
    due_on = renamed.one("select max(loaded_at)::date + 62 from meta.files")
    assert fleets.analysed(arrivals, renamed)["mart.export_arrivals"]["due_on"].drop_nulls().item() == due_on
    for days_late in (0, 1):
        monkeypatch.setattr(Project, "today", lambda _, days=days_late: due_on + timedelta(days))
        assert overdue(renamed) == {"old-#.csv": False, "new-#.csv": days_late > 0}
