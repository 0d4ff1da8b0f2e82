"""The report in headless Chromium."""

import csv
import io
import os
import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

from tests.projects import build
from tests.report.pages import page_of

MARKUP = """<img src=x onerror="document.title='ran'"></td></script>{{ 7*7 }}&amp;"""
LONG_WORD = "W" * 150
PHONE = {"width": 360, "height": 740}
_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium")
    if chromium is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("There is no chromium on PATH.")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=[*_QUIET, "--disable-gpu"])
        yield browser
        browser.close()


@contextmanager
def opened(browser, report, **options):
    """Fails if the page logs anything, raises an error or asks for anything but itself."""
    tab, events = browser.new_page(**options), []
    tab.on("console", lambda message: events.append(message.text))
    tab.on("pageerror", lambda error: events.append(str(error)))
    tab.on("request", lambda request: events.append(request.url))
    tab.goto(report.path.as_uri())
    yield tab
    tab.close()
    assert events == [report.path.as_uri()]


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    """Assets 1 to 20 fail that many times, and one never does. Every name that a user can give holds markup."""
    log, register = io.StringIO(), io.StringIO()
    names = {count: {20: MARKUP, 19: LONG_WORD}.get(count, f"Ёж {count}") for count in range(21)}
    rows = [
        [name, [MARKUP, LONG_WORD][day % 2], [MARKUP, LONG_WORD][count % 2], f"2023-{1 + day % 12:02}-{1 + day:02}", 2]
        for count, name in names.items()
        for day in range(count)
    ]
    header = ["asset", "component", "cause", "failed_at", "downtime_hours"]
    csv.writer(log).writerows([header, *rows, [MARKUP, "", "", MARKUP, ""]])
    assets = [[name, MARKUP, [MARKUP, LONG_WORD][count % 2]] for count, name in names.items()]
    csv.writer(register).writerows([["asset", "asset_type", "site"], *assets])
    folder = tmp_path_factory.mktemp("awkward")
    files = {"log.csv": log.getvalue(), "assets.csv": register.getvalue()}
    return page_of(build(folder, files, f"title = '''{MARKUP}'''"), folder, "ru")


def column(listing, at):
    return listing.locator(f"tbody tr:visible td:nth-child({at})").all_text_contents()


def overflow(tab):
    tab.evaluate("document.querySelectorAll('details').forEach(details => details.open = true)")
    return tab.evaluate("document.documentElement.scrollWidth - document.documentElement.clientWidth")


@pytest.mark.parametrize("name", ["trolleybus", "signalling", "locomotive"])
def test_an_example_draws_its_charts_and_fits_a_laptop_a_phone_and_paper(browser, example, tmp_path, name):
    built = example(name)
    with opened(
        browser, page_of(built, tmp_path, built.project.language), viewport={"width": 1280, "height": 800}
    ) as tab:
        # Published figures, where a project states any, take the first screen from the four answers.
        lead = tab.locator("#references" if built.project.reference else "#sound").bounding_box()
        assert lead["y"] + lead["height"] < 800

        tab.click("#unfold")
        assert tab.locator("details:not([open])").count() == 0
        for section in ("months", "laws", "systems", "policies", "forecasts"):
            widths = tab.locator(f"#{section} .plot").evaluate_all(
                "plots => plots.map(plot => Math.max(...[...plot.querySelectorAll('path, g')]"
                ".map(mark => mark.getBoundingClientRect().width)))"
            )
            assert widths and min(widths) > 100, section

        tab.set_viewport_size(PHONE)
        assert overflow(tab) == 0

        # A4 less its margins.
        tab.emulate_media(media="print")
        tab.set_viewport_size({"width": 703, "height": 1024})
        assert overflow(tab) == 0
        assert not tab.locator("nav").is_visible()


def test_markup_in_names_is_shown_as_text(browser, awkward):
    with opened(browser, awkward) as tab:
        assert tab.locator("h1").text_content() == MARKUP
        assert column(tab.locator("[data-name=assets]"), 1)[0] == MARKUP
        assert tab.locator("#causes .bars span").first.text_content() == MARKUP
        assert tab.locator("img").count() == 0
        assert tab.title().startswith(MARKUP)


def test_long_names_do_not_widen_a_phone_s_page_or_run_off_the_paper(browser, awkward):
    with opened(browser, awkward, viewport=PHONE) as tab:
        assert overflow(tab) == 0
        tab.emulate_media(media="print")
        tab.set_viewport_size({"width": 703, "height": 1024})
        assert overflow(tab) == 0


def test_a_table_sorts_by_value_with_the_unknown_last(browser, awkward):
    with opened(browser, awkward) as tab:
        assets = tab.locator("[data-name=assets]")
        assets.locator(".more").click()
        most_first = [str(count) for count in range(20, -1, -1)]
        assets.get_by_role("button", name="Отказы").click()
        assets.get_by_role("button", name="Отказы").click()
        assert column(assets, 2) == most_first[::-1]

        # The fewer failures, the longer between them; with none, it is unknown.
        assets.get_by_role("button", name="Наработка на отказ").click()
        assert column(assets, 2) == [*most_first[-2::-1], "0"]
        assets.get_by_role("button", name="Наработка на отказ").click()
        assert column(assets, 2) == most_first

        assets.get_by_role("button", name="Объект", exact=True).click()
        assert [name for name in column(assets, 1) if name.startswith("Ёж")] == [f"Ёж {count}" for count in range(19)]


def test_a_filter_reaches_the_folded_rows(browser, awkward):
    with opened(browser, awkward) as tab:
        assets = tab.locator("[data-name=assets]")
        assert (len(column(assets, 1)), assets.locator("output").text_content()) == (10, "Показано строк: 10 из 21")
        assets.locator("input").fill("ЕЖ 0 —")
        assert column(assets, 1) == ["Ёж 0"]
        assets.locator("input").fill("no such thing")
        assert (column(assets, 1), assets.locator("output").text_content()) == ([], "Показано строк: 0 из 21")


def test_without_scripts_every_row_is_shown(browser, awkward):
    with opened(browser, awkward, java_script_enabled=False) as tab:
        assert len(column(tab.locator("[data-name=assets]"), 1)) == 21
