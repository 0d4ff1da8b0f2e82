"""The report in headless Chromium."""

import csv
import io

import pytest

from tests.projects import build
from tests.report.browsing import DESKTOP, PAPER, PHONE, column, go, opened, overflow, printed_pages
from tests.report.pages import page_of

MARKUP = """<img src=x onerror="document.title='ran'"></td></script>{{ 7*7 }}&amp;"""
LONG_WORD = "W" * 150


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


def widest_overflow(tab):
    """Over every view in the navigation bar."""
    overflows = []
    for address in tab.locator("nav a").evaluate_all("tabs => tabs.map(tab => tab.hash)"):
        go(tab, address)
        overflows.append(overflow(tab))
    return max(overflows)


@pytest.mark.parametrize("name", ["trolleybus", "signalling", "locomotive"])
def test_an_example_draws_its_charts_and_fits_a_laptop_a_phone_and_paper(browser, example, tmp_path, name):
    built = example(name)
    with opened(browser, page_of(built, tmp_path, built.project.language), viewport=DESKTOP) as tab:
        # Published figures, where a project states any, take the first screen from the four answers.
        lead = tab.locator("#references" if built.project.reference else "#sound").bounding_box()
        assert lead["y"] + lead["height"] < 800

        assert 2 <= printed_pages(tab) <= 4

        for section in ("months", "laws", "systems", "policies", "forecasts"):
            go(tab, f"#{section}")
            if tab.locator(f"#{section} details:not([open])").count():
                tab.click("#unfold")
            assert tab.locator(f"#{section} details:not([open])").count() == 0
            widths = tab.locator(f"#{section} .plot").evaluate_all(
                "plots => plots.map(plot => Math.max(...[...plot.querySelectorAll('path, g')]"
                ".map(mark => mark.getBoundingClientRect().width)))"
            )
            assert widths and min(widths) > 100, section

        tab.set_viewport_size(PHONE)
        assert widest_overflow(tab) == 0

        tab.emulate_media(media="print")
        tab.set_viewport_size(PAPER)
        assert widest_overflow(tab) == 0
        assert not tab.locator("nav").is_visible()


def test_markup_in_names_is_shown_as_text(browser, awkward):
    with opened(browser, awkward, "#indicators") as tab:
        assert tab.locator("h1").text_content() == MARKUP
        assert column(tab.locator("[data-name=assets]"), 1)[0] == MARKUP
        assert tab.locator("#causes .bars span").first.text_content() == MARKUP
        assert tab.locator("img").count() == 0
        assert MARKUP in tab.title()


def test_long_names_do_not_widen_a_phone_s_page_or_run_off_the_paper(browser, awkward):
    with opened(browser, awkward, viewport=PHONE) as tab:
        assert widest_overflow(tab) == 0
        tab.emulate_media(media="print")
        tab.set_viewport_size(PAPER)
        assert widest_overflow(tab) == 0


def test_a_table_sorts_by_value_with_the_unknown_last(browser, awkward):
    with opened(browser, awkward, "#indicators") as tab:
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
    with opened(browser, awkward, "#indicators") as tab:
        assets = tab.locator("[data-name=assets]")
        assert (len(column(assets, 1)), assets.locator("output").text_content()) == (10, "Показано строк: 10 из 21")
        assets.locator("input").fill("ЕЖ 0 —")
        assert column(assets, 1) == ["Ёж 0"]
        assets.locator("input").fill("no such thing")
        assert (column(assets, 1), assets.locator("output").text_content()) == ([], "Показано строк: 0 из 21")


def test_without_scripts_every_row_is_shown(browser, awkward):
    with opened(browser, awkward, java_script_enabled=False) as tab:
        assert len(column(tab.locator("[data-name=assets]"), 1)) == 21
        assert tab.locator("main > section:visible").count() == 1 + len(awkward.sections)
        assert printed_pages(tab) <= 4


@pytest.mark.parametrize("viewport", [DESKTOP, PHONE])
def test_one_view_is_shown_at_a_time_and_back_returns_to_the_same_place(browser, awkward, viewport):
    def shown():
        return tab.locator("main > section:visible").evaluate_all("views => [views.map(view => view.id), scrollY]")

    with opened(browser, awkward, "#indicators", viewport={**viewport, "height": 400}) as tab:
        assert shown() == [["indicators"], 0]
        tab.evaluate("scrollTo(0, 300)")
        tab.locator("nav a[href='#data']").dispatch_event("click")
        tab.wait_for_selector("#data")
        assert shown() == [["data"], 0]
        tab.go_back()
        tab.wait_for_selector("#indicators")
        assert shown() == [["indicators"], 300]
        assert tab.locator("nav [aria-current=page]").text_content() == "Показатели"
        tab.wait_for_function("() => history.state.place === 300")
        tab.reload()
        assert shown() == [["indicators"], 300]
        go(tab, "#no such view %")
        assert shown() == [["summary"], 0]


def test_the_button_prints_the_summary_from_any_view_and_the_browser_prints_the_open_one(browser, awkward):
    with opened(browser, awkward, "#data") as tab:
        tab.emulate_media(media="print")
        assert (tab.is_visible("#summary"), tab.is_visible("#data")) == (False, True)
        tab.evaluate("() => { window.print = () => {} }")
        tab.dispatch_event("#print", "click")
        assert (tab.is_visible("#summary"), tab.is_visible("#months"), tab.is_visible("#data")) == (True, True, False)
        tab.evaluate("dispatchEvent(new Event('afterprint'))")
        assert (tab.is_visible("#summary"), tab.is_visible("#data")) == (False, True)
