"""The bundle's charts as SQL on a warehouse. superset/test_superset.py sees them drawn."""

import io
import json
import re
import shutil

import duckdb
import pytest

from flows.cli import main
from pipeline.dashboards.bundle import Bundle
from pipeline.report.translations import Translator
from tests.dashboards import network
from tests.dashboards.bundles import documents, write_bundle
from tests.projects import build, publish, write_project

KINDS = ("databases", "datasets", "charts", "dashboards")


class Charts:
    """Composes each chart's query from the bundle, as Superset does."""

    def __init__(self, connection, language="en"):
        self.connection = connection
        self.bundle = io.BytesIO(Bundle(connection, "test", "", "", Translator(language)).zipped())
        self.charts = documents(self.bundle, "charts")
        self.datasets = {each["uuid"]: each for each in documents(self.bundle, "datasets").values()}

    def rows(self, name, **filters):
        params, dataset = self.charts[name]["params"], self.datasets[self.charts[name]["dataset_uuid"]]
        columns = {each["column_name"]: each.get("expression", each["column_name"]) for each in dataset["columns"]}
        metrics = {each["metric_name"]: each["expression"] for each in dataset["metrics"]}
        keys = params.get("all_columns") or params.get("groupby") or [params.get("x_axis")]
        shown = [columns[key] for key in keys if key]
        shown += [metrics[key] for key in params.get("metrics", [params.get("metric")]) if key]
        conditions = [each["sqlExpression"] for each in params.get("adhoc_filters", [])]
        conditions += [f"{column} = ${column}" for column in filters]
        order = ", ".join(columns[json.loads(key)[0]] for key in params.get("order_by_cols", [])) or "all"
        sql = f"select {', '.join(shown)} from ({dataset['sql']}) where {' and '.join(conditions) or 'true'}"
        sql += f"{'' if 'all_columns' in params else ' group by all'} order by {order}"
        return self.connection.execute(sql, filters).fetchall()

    def figure(self, name, **filters):
        [(value,)] = self.rows(name, **filters)
        return value


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = tmp_path_factory.mktemp("first") / "depot"
    publish(folder, network.FILES, network.SETTINGS)
    return folder


@pytest.fixture(scope="module")
def charts(project):
    with duckdb.connect(project / "out" / "warehouse.duckdb", read_only=True) as connection:
        yield Charts(connection)


def test_every_chart_has_figures(charts):
    for name in charts.charts:
        assert any(row[-1] is not None for row in charts.rows(name)), name


def test_an_empty_warehouse_gives_no_error_and_no_figure(tmp_path):
    empty = Charts(build(tmp_path, analyses=[]).connection)
    shown = {name for name in empty.charts if any(value for row in empty.rows(name) for value in row)}
    assert shown <= {"notices"}


@pytest.mark.parametrize(
    "place", [{}, {"division": "North"}, {"site": network.MARKUP}, {"division": "South", "asset_type": "Bus"}]
)
def test_figures_are_those_of_the_records_under_any_filter(charts, place):
    failures = network.failures_of(**place)
    timed = [each for each in failures if each.downtime_hours]
    assert charts.figure("failures", **place) == len(failures)
    assert charts.figure("availability", **place) == pytest.approx(network.availability(failures), abs=1e-12)
    assert charts.figure("mttr_hours", **place) == pytest.approx(network.downtime(failures) / len(timed))
    assert charts.figure("unknown_outages", **place) == pytest.approx(1 - len(timed) / len(failures))
    assert charts.figure("without_cause", **place) == sum(not each.cause for each in failures) / len(failures)
    assert charts.figure("plan_failures", year=2024, **place) == len(network.failures_of(year=2024, **place))


def test_a_place_without_a_division_can_be_chosen(charts):
    assert charts.figure("failures", division="—") == len(network.failures_of(site="Yard"))


def test_mtbf_is_in_each_types_unit_and_never_over_mixed_units(charts):
    buses, pumps = network.failures_of(asset_type="Bus"), network.failures_of(asset_type="Pump")
    assert {row[:2]: row[-1] for row in charts.rows("types")} == {
        ("Bus", "km"): pytest.approx(8 * network.KM_A_DAY * network.HOURS / 24 / len(buses)),
        ("Pump", "h"): pytest.approx((8 * network.HOURS - network.downtime(pumps)) / len(pumps)),
    }
    months = documents(charts.bundle, "datasets")["months"]
    [mtbf] = [each["expression"] for each in months["metrics"] if each["metric_name"] == "overall_mtbf"]
    assert charts.connection.sql(f"select {mtbf} from ({months['sql']})").fetchall() == [(None,)]


@pytest.mark.parametrize("name", ["signalling", "trolleybus", "locomotive"])
def test_an_examples_figures_are_those_of_its_report(example, name):
    built = example(name)
    charts = Charts(built.connection)
    by_type = """
        select failures, availability, mttr_hours, downtime_hours, mtbf
        from mart.group_indicators where level = 'asset' order by asset_type
    """
    assert [row[2:] for row in charts.rows("types")] == [pytest.approx(row) for row in built.rows(by_type)]
    whole = "select year, failures, expected_so_far from mart.plan_progress where scope = 'whole' and is_current_year"
    year, *totals = built.one(whole)
    assert [charts.figure(each, year=year) for each in ("plan_failures", "plan_so_far")] == pytest.approx(totals)


def test_a_type_without_parts_lacks_none(example):
    rows = Charts(example("signalling").connection).rows("gaps_by_site", asset_type="Реле НМШ")
    assert {without_part for *_, without_part, _ in rows} == {None}


def test_a_row_that_a_later_version_corrects_is_no_longer_rejected(tmp_path):
    log = "asset,failed_at\nA,2024-01-05\nA,2024-02-05\nB,2024-03-05\nB,{}\n"
    for day, rejected in [("soon", 1), ("2024-03-09", 0)]:
        built = build(tmp_path, {"log.csv": log.format(day)}, analyses=[])
        assert Charts(built.connection).figure("rejected_count") == rejected
        built.close()


def test_a_filter_skips_only_the_charts_that_are_not_by_its_column(charts):
    for dashboard in documents(charts.bundle, "dashboards").values():
        nodes = {key[6:]: node["meta"] for key, node in dashboard["position"].items() if key.startswith("CHART-")}
        filters = {
            each["targets"][0]["column"]["name"]: each for each in dashboard["metadata"]["native_filter_configuration"]
        }
        for column, value in {"division": "North", "site": "Port", "asset_type": "Bus", "year": 2024}.items():
            skipped = {name for name, meta in nodes.items() if meta["chartId"] in filters[column]["scope"]["excluded"]}
            assert all(charts.rows(name, **{column: value}) for name in nodes.keys() - skipped)
            whole_project = {"as_of", "rejected_count", "rejected", "notices", "files"}
            others = {"plan_sites", "plan_availability"} if column == "asset_type" else {"groups"}
            assert skipped == (whole_project | others) & nodes.keys()


@pytest.mark.parametrize("language", ["ru", "uk"])
def test_titles_headings_and_verdicts_are_in_the_projects_language(charts, language):
    local = Charts(charts.connection, language)
    texts = [each["dashboard_title"] for each in documents(local.bundle, "dashboards").values()]
    texts += [text for row in local.rows("plan_sites") for text in (row[2], row[6])]
    texts += [text for row in local.rows("groups") for text in row[-2:]] + [row[1] for row in local.rows("files")]
    for chart in local.charts.values():
        params, dataset = chart["params"], local.datasets[chart["dataset_uuid"]]
        headings = {each["column_name"]: each.get("verbose_name") for each in dataset["columns"]}
        texts += [chart["slice_name"], *(each["verbose_name"] for each in dataset["metrics"])]
        texts += [headings[key] for key in params.get("all_columns", params.get("groupby", []))]
    assert [text for text in texts if re.search("[A-Za-z]", text)] == []


def ids(bundle):
    found = [each for kind in KINDS for each in documents(bundle, kind).values()]
    return {each[key] for each in found for key in ("uuid", "slug", "database_name", "table_name") if key in each}


def test_ids_are_stable_and_two_projects_share_none(project, tmp_path):
    first = write_bundle(project, tmp_path / "first.zip")
    assert write_bundle(project, tmp_path / "again.zip").read_bytes() == first.read_bytes()
    other = shutil.copytree(project, tmp_path / project.name)
    assert not ids(write_bundle(other, tmp_path / "other.zip")) & ids(first)
    (other / "railrel.toml").write_text('title = "Moved"\nlanguage = "uk"')
    name = documents(first, "dashboards")["plan"]["slug"].removesuffix("-plan")
    assert ids(write_bundle(other, tmp_path / "moved.zip", "--name", name)) == ids(first)


@pytest.mark.parametrize("path", ["/srv/Депо #1/50% 'a': {b}/warehouse.duckdb", r"D:\depot\out\warehouse.duckdb"])
def test_the_connection_is_read_only_at_the_path_that_superset_sees(project, tmp_path, path):
    [database] = documents(write_bundle(project, tmp_path / "a.zip", "--warehouse", path), "databases").values()
    assert database["sqlalchemy_uri"] == f"duckdb:///{path}?access_mode=read_only"


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        (["--warehouse", "out/warehouse.duckdb"], "full path"),
        (["--warehouse", "/srv/depot/out"], "not its folder"),
        (["--warehouse", "/srv/why?/warehouse.duckdb"], "under another name"),
        (["--name", "a/b"], "like depot-1"),
        (["--output", "out/warehouse.duckdb"], "ends in .zip"),
    ],
)
def test_a_wrong_call_names_the_remedy_and_writes_nothing(project, tmp_path, monkeypatch, capsys, options, remedy):
    monkeypatch.chdir(tmp_path)
    assert main(["dashboard", str(project), *options]) == 2
    assert remedy in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == []


def test_a_missing_or_older_warehouse_asks_for_a_run(tmp_path, capsys):
    command = ["dashboard", str(write_project(tmp_path)), "--output", str(tmp_path / "a.zip")]
    assert main(command) == 1
    (tmp_path / "out").mkdir()
    duckdb.connect(tmp_path / "out" / "warehouse.duckdb").close()
    assert main(command) == 1
    assert capsys.readouterr().err.count("First: railrel run") == 2
