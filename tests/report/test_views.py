"""The views of alerts, sites, types, parts and assets, in headless Chromium."""

import re
from collections import Counter
from dataclasses import replace
from urllib.parse import unquote

import polars as pl
import pytest
from lxml import html

from pipeline.report.page import document
from pipeline.report.page.details import tables
from pipeline.report.page.links import Links, MarkingTranslator
from pipeline.report.page.listings import listing, listings_by
from pipeline.report.results import Results
from tests.report.alerted import ASSET, LAMPS, NUMBERED, PART, PUMPS, RECORDS, SITE, TYPE, YEARS, build_alerted, planted
from tests.report.browsing import DESKTOP, PHONE, go, opened, overflow
from tests.report.pages import Page, page_of

LAMPS_AT_SITE = [name for at, name in enumerate(LAMPS) if at % 4]


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    return build_alerted(tmp_path_factory.mktemp("alerted"))


@pytest.fixture(scope="module")
def page(built, tmp_path_factory):
    return page_of(built, tmp_path_factory.mktemp("page"))


def ids(records, assets=None, part=None):
    return {each[0] for each in records if (not assets or each[1] in assets) and (not part or part in each[2:4])}


def address(*names):
    return "#" + "/".join("".join(f"%{byte:02X}" for byte in name.encode()) for name in names)


def follow(tab, link):
    """Clicks, and waits for the view."""
    left = tab.query_selector(".current")
    link.click()
    left.wait_for_element_state("hidden")


def rows(tab, name):
    """All the rows of a table in the open view."""
    return tab.evaluate(
        """name => {
            const listing = document.querySelector(`.current [data-name=${name}]`);
            const headings = [...listing.querySelectorAll("th")].map(heading => heading.textContent);
            if (listing.querySelector("output").value) listing.querySelector(".more").click();
            return [...listing.querySelectorAll("tbody tr")].map(row =>
                Object.fromEntries([...row.cells].map((cell, at) => [headings[at], cell.textContent])));
        }""",
        name,
    )


def figures(tab, name):
    panel = tab.locator(f".current dl[data-name={name}]")
    return dict(zip(*(panel.locator(part).all_text_contents() for part in ("dt", "dd b")), strict=True))


def queried(built, tab, name, column="record_id"):
    return list(built.frame(tab.text_content(f".current [data-name={name}] .query"))[column])


def test_each_alert_has_the_failures_that_were_planted_for_it(built):
    found = built.rows(
        """select kind, subject, observed, list(record_id) from mart.alerts
        left join mart.alert_failures using (alert_key) left join core.failures using (failure_id)
        where kind <> 'export_overdue' group by all"""
    )
    behind = {(kind, subject): set(records) for kind, subject, _, records in found}
    assert [observed for *_, observed, _ in found] == [len(records) for *_, records in found]
    assert behind["dangerous_failure", f"asset {NUMBERED}"] == planted("опасно")
    assert behind["rate_rise", "component лампа / нить"] == planted("рост")
    assert behind["repeat_failures", "asset Н3, муфта"] == planted("повтор") - {"повтор-0"}
    assert behind["worse_than_peers", f"asset {ASSET}"] == ids(RECORDS, [ASSET]) - planted("дубль")
    assert built.rows("select distinct asset_type from mart.alerts where asset is not null") == [(TYPE,)]
    breaches = {subject: records for (kind, subject), records in behind.items() if kind == "plan_breach"}
    places = {
        "the whole fleet": None,
        "asset type лампа": LAMPS,
        "the assets with no region": LAMPS,
        f"site {NUMBERED}": LAMPS_AT_SITE,
        "division Вторая": LAMPS_AT_SITE,
        "the assets with no division": LAMPS[::4],
    }
    assert breaches and breaches == {subject: ids(YEARS[2023], places[subject]) for subject in breaches}


@pytest.mark.parametrize("viewport", [DESKTOP, PHONE])
def test_an_alert_leads_to_its_records_and_their_asset_and_back(browser, page, viewport):
    with opened(browser, page, "#alerts", viewport={**viewport, "height": 420}) as tab:
        alert = tab.locator("#alerts > .finding", has_text=ASSET)
        expected = ids(RECORDS, [ASSET]) - planted("дубль")
        assert f"{len(expected)} failures since" in alert.text_content()
        alert.locator(".records a").evaluate("link => link.scrollIntoView({ block: 'center' })")
        place = tab.evaluate("scrollY")
        follow(tab, alert.locator(".records a"))

        assert (tab.text_content(".current h2"), tab.evaluate("scrollY")) == (f"Asset {ASSET}", 0)
        lines = {each[0]: (f"{year}.csv", str(at)) for year in YEARS for at, each in enumerate(YEARS[year], 2)}
        shown = [(row["Record"], (row["File"], row["Row"])) for row in rows(tab, "alert_failures")]
        assert sorted(shown) == sorted((record, lines[record]) for record in expected)
        assert overflow(tab) == 0

        tab.locator(".current").get_by_role("button", name="Row").click()
        link = tab.locator(".current tbody a", has_text=PART).last
        link.scroll_into_view_if_needed()
        place_in_records, order = tab.evaluate("scrollY"), rows(tab, "alert_failures")
        follow(tab, link)
        assert tab.text_content(".current h2") == f"{TYPE} / привод / {PART}"

        follow(tab, tab.locator(".current .back"))
        assert (tab.evaluate("scrollY"), rows(tab, "alert_failures")) == (place_in_records, order)
        tab.go_back()
        tab.wait_for_selector("#alerts")
        assert tab.evaluate("scrollY") == place
        assert min(place, place_in_records) > 0
        assert tab.locator("img").count() == 0


def test_every_alert_opens_as_many_records_as_it_counted_and_its_query_gives_the_same(browser, built, page):
    with opened(browser, page) as tab:
        links = dict(reversed(link) for link in page.links if link[1].startswith("#alert/"))
        assert len(links) >= 4
        for to, text in links.items():
            go(tab, to)
            shown = [row["Record"] for row in rows(tab, "alert_failures")]
            assert len(shown) == int(re.search(r"\d+", text)[0])
            assert sorted(queried(built, tab, "alert_failures")) == sorted(shown)


@pytest.mark.parametrize(
    ("names", "expected", "jobs"),
    [
        (("site", SITE), ids(RECORDS, PUMPS[::2]), 3),
        (("type", TYPE), ids(RECORDS, PUMPS), 3),
        (("subsystem", TYPE, "привод"), ids(RECORDS, part="привод"), 3),
        # The whole asset's overhaul renews the part too.
        (("component", TYPE, "привод", PART), planted("хуже", "дубль"), 2),
        (("component", TYPE, "", "муфта"), planted("повтор", "муфта"), 1),
        (("asset", ASSET), ids(RECORDS, [ASSET]), 3),
    ],
    ids=["site", "type", "subsystem", "component", "component of no subsystem", "asset"],
)
def test_a_shared_address_opens_a_view_with_its_records_timeline_and_queries(
    browser, built, page, names, expected, jobs
):
    with opened(browser, page, address(*names), viewport=PHONE) as tab:
        assert tab.text_content(".current h2") == " / ".join(filter(None, names[1:]))
        assert sorted(row["Record"] for row in rows(tab, "failures")) == sorted(expected)
        assert sorted(queried(built, tab, "failures")) == sorted(expected)
        assert len(rows(tab, "work")) == len(queried(built, tab, "work", "action")) == jobs
        assert tab.text_content(".current [data-name=work] summary") == f"Planned work: {jobs}"
        times = [each[4] for each in RECORDS if each[0] in expected]
        if names[0] == "asset":
            marks = tab.locator(".current .lanes title").all_text_contents()
            assert {"1 Mar 2022: planned renewal", "1 Sep 2022: planned renewal", "10 Jan 2021 14:00: failure"} < {
                *marks
            }
            assert not any("1 Oct 2022" in mark and "renewal" in mark for mark in marks)
        else:
            columns = tab.locator(".current .columns.c1 title").all_text_contents()
            assert columns == [f"{month}: {n}" for month, n in Counter(f"{at:%b %Y}" for at in times).items()]
        assert overflow(tab) == 0


def test_an_asset_and_a_site_stand_against_their_peers_and_their_plan(browser, page):
    # Every pump is in service throughout, and a failure takes only 2 of its 26,280 hours.
    own, here, all_pumps = (len(ids(RECORDS, pumps)) for pumps in ([ASSET], PUMPS[::2], PUMPS))
    with opened(browser, page, address("asset", ASSET)) as tab:
        shown = figures(tab, "figures")
        assert int(shown["Failures"]) == own
        assert float(shown["At its peers' rate"]) == pytest.approx((all_pumps - own) / 11, abs=0.1)
        assert int(figures(tab, "type_figures")["Failures"]) == all_pumps
        assert int(figures(tab, "share_plan")["Failures so far"]) == len(ids(YEARS[2023], PUMPS[::2]))

        follow(tab, tab.locator(".current .relatives a", has_text=SITE))
        shown = figures(tab, "site_figures")
        assert (shown["Assets"], int(shown["Failures"])) == ("6", here)
        assert float(shown["Ratio to its peers"]) == pytest.approx(here / (all_pumps - here), abs=0.01)
        assert rows(tab, "assets")[0]["Asset"] == ASSET


def test_every_link_opens_a_view_of_that_name(browser, page):
    links = {(text, to) for text, to in page.links if "/" in to and not to.startswith("#alert/")}
    assert {SITE, TYPE, ASSET, f"{TYPE} / привод / {PART}"} <= {text for text, _ in links}
    with opened(browser, page) as tab:
        for to, text in {to: text for text, to in links}.items():
            go(tab, to)
            view = "[data-name=found]" if to.startswith("#search/") else "h2:has(~ h3)"
            assert text.replace(", ", " / ") in tab.text_content(f".current {view}")


def test_a_name_links_by_its_column_and_an_ambiguous_one_leads_to_the_search(built):
    tr, links = MarkingTranslator("en"), Links(Results(built.connection, built.project))

    def addresses(text):
        return [unquote(found) for found in re.findall(r'href="([^"]*)"', links.text(text))]

    def in_table(**columns):
        return addresses(listing(tr, "sites", pl.DataFrame({**columns, "failures": 12}), "").rows[0][0].text)

    def in_scope(scope):
        [table] = listings_by(
            tr, "sites", pl.DataFrame({"name": NUMBERED, "scope": scope, "failures": 12}), "scope", ""
        )
        return addresses(table.rows[0][0].text)

    assert in_table(asset=NUMBERED) == ["#asset/12"]
    assert in_table(site=NUMBERED) == in_scope("site") == ["#site/12"]
    assert in_table(name=NUMBERED) == ["#search/12"]
    assert in_scope("division") == in_table(cause=NUMBERED) == []
    assert in_table(place="Север / лампа / нить") == ["#site/Север", "#component/лампа//нить"]
    assert addresses(f"12 failures at {tr.names(pl.Series('site', [NUMBERED, 'Север']))}") == [
        "#site/12",
        "#site/Север",
    ]


def test_the_names_in_a_notice_are_linked_in_english_too(page):
    [text] = page.texts("//*[@id='data']/p/small[contains(., 'onerror')]")
    linked = html.parse(page.path).xpath("//*[@id='data']/p/small/a/text()")
    assert ASSET in text and ASSET in linked


def test_the_search_finds_every_kind_and_takes_one_step_of_the_history(browser, page):
    with opened(browser, page, viewport=PHONE) as tab:
        tab.locator("#search").press_sequentially(NUMBERED)
        tab.wait_for_selector(".current [data-name=found] summary:text-is('Found: 2')")
        assert [(row["Name"], row["Kind"]) for row in rows(tab, "found")] == [("12", "Site"), ("12", "Asset")]
        tab.go_back()
        tab.wait_for_selector("#summary")
        for text, name in (("50% юг #", SITE), (TYPE, TYPE), ("?X=1", f"{TYPE} / привод / {PART}"), ("%41", ASSET)):
            tab.fill("#search", text)
            tab.wait_for_selector(".current [data-name=found]")
            tab.press("#search", "Enter")
            tab.wait_for_selector(".current .kind")
            assert tab.text_content(".current h2") == name


def test_an_address_from_another_report_says_so(browser, page):
    with opened(browser, page, "#alert/0123") as tab:
        assert "It may have cleared" in tab.text_content(".current")
        go(tab, "#asset/<i>")
        assert "<i>This report has nothing of that name" in tab.text_content(".current")


@pytest.mark.parametrize("language", ["ru", "uk"])
def test_the_views_hold_no_latin_letter_of_their_own(browser, built, tmp_path, monkeypatch, language):
    monkeypatch.setattr(tables, "MOST_FAILURES", 150)
    monkeypatch.setattr(tables, "MOST_ASSETS", 3)
    page = page_of(built, tmp_path, language)
    not_ours = re.compile("|".join([*map(re.escape, (SITE, TYPE, PART, ASSET)), r"\.csv|B10|`[^`]*`"]))
    with opened(browser, page) as tab:
        one_of_each = {to if "#alert/" in to else to.partition("/")[0]: to for _, to in page.links if "/" in to}
        for to in {*one_of_each.values(), address("asset", ASSET), "#search/", "#search/ъ", "#asset/ъ", "#alert/0"}:
            go(tab, to)
        texts = tab.locator(".detail").evaluate_all(
            """views => views.flatMap(view => [...view.querySelectorAll(":not(code)")]).flatMap(each => [
                each.ariaLabel, each.placeholder, ...[...each.childNodes].map(node => node.nodeValue)])"""
        )
    assert len(texts) > 1000
    assert {text for text in filter(None, texts) if re.search("[A-Za-z{}]", not_ours.sub("", text))} == set()


def test_a_large_fleet_keeps_the_alerts_records_and_gives_the_query_for_the_rest(browser, built, tmp_path, monkeypatch):
    monkeypatch.setattr(tables, "MOST_FAILURES", 60)
    monkeypatch.setattr(tables, "MOST_ASSETS", 3)
    monkeypatch.setattr(tables, "MOST_NAMES", 5)
    page = page_of(built, tmp_path)
    with opened(browser, page, "#alerts") as tab:
        follow(tab, tab.locator("#alerts > .finding", has_text="Н3").locator(".records a"))
        assert len(rows(tab, "alert_failures")) == 7

        go(tab, address("type", TYPE))
        expected, shown = ids(RECORDS, PUMPS), [row["Record"] for row in rows(tab, "failures")]
        assert f"This file holds only {len(shown)} of these {len(expected)} records" in tab.text_content(".current")
        assert {*shown} < expected == {*queried(built, tab, "failures")}
        columns = tab.locator(".current .columns.c1 title").all_text_contents()
        assert sum(int(text.rpartition(" ")[2]) for text in columns) == len(expected)
        assert rows(tab, "assets")[0]["Asset"] == ASSET
        assert sorted(queried(built, tab, "assets", "asset")) == sorted(PUMPS)

        for to in (address("asset", "Н9"), address("search", "н9")):
            go(tab, to)
            assert {*built.frame(tab.text_content(".current .query"))["record_id"]} == ids(RECORDS, ["Н9"])


def test_the_page_keeps_to_its_size_and_every_query_in_it_runs(browser, built, page, tmp_path, monkeypatch):
    assert document.MOST_BYTES < 10_000_000
    data = page.root.get_element_by_id("details").text
    most = page.path.stat().st_size - len(data.encode()) // 3
    monkeypatch.setattr(document, "MOST_BYTES", most)
    assert page_of(built, tmp_path).path.stat().st_size <= most

    # Every table but those of names is then left empty, so each panel gives its query.
    whole = tables.data_tables
    emptied = {"most": 0, "total": 1}
    monkeypatch.setattr(
        "pipeline.report.page.details.views.data_tables",
        lambda *given: {name: replace(it, **emptied) if it.columns else it for name, it in whole(*given).items()},
    )
    with opened(browser, page_of(built, tmp_path)) as tab:
        for names in (("site", SITE), ("type", TYPE), ("component", TYPE, "привод", PART), ("asset", ASSET)):
            go(tab, address(*names))
        queries = tab.locator(".query").all_text_contents()
    # Remaining life is not analysed here.
    empty = {query for query in queries if built.frame(query).is_empty()}
    assert len(queries) > 25
    assert {query.split()[3] for query in empty} == {"mart.remaining_life"}


def test_views_that_fail_leave_the_sections_without_links(browser, built, tmp_path, monkeypatch):
    monkeypatch.setattr(document, "views_json", lambda *given: 1 / 0)
    built.connection.begin()
    document.write_page(built.connection, built.project, tmp_path / "report.html")
    built.connection.rollback()
    page = Page(tmp_path / "report.html")
    assert [to for _, to in page.links if "/" in to] == []
    with opened(browser, page) as tab:
        assert "This report is incomplete" in tab.text_content(".current")
        assert not tab.is_visible("#search")
