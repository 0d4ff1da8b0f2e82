"""Driving the report in headless Chromium."""

import re
from contextlib import contextmanager

DESKTOP = {"width": 1280, "height": 800}
PHONE = {"width": 360, "height": 740}
PAPER = {"width": 703, "height": 1024}  # A4 less its margins


@contextmanager
def opened(browser, report, address="", **options):
    """Fails if the page logs anything, raises an error or asks for anything but itself."""
    tab, events = browser.new_page(**options), []
    tab.set_default_timeout(15_000)
    tab.on("console", lambda message: events.append(message.text))
    tab.on("pageerror", lambda error: events.append(str(error)))
    tab.on("request", lambda request: events.append(request.url.partition("#")[0]))
    tab.goto(report.path.as_uri() + address)
    yield tab
    tab.close()
    assert set(events) == {report.path.as_uri()}  # a reload asks for it again


def go(tab, address):
    """Changes the address, and waits until the page has followed it."""
    tab.evaluate(
        """address => new Promise(done => {
            const before = location.href;
            location.hash = address;
            location.href === before ? done() : addEventListener("hashchange", () => done(), { once: true });
        })""",
        address,
    )


def column(listing, at):
    return listing.locator(f"tbody tr:visible td:nth-child({at})").all_text_contents()


def overflow(tab):
    tab.evaluate("document.querySelectorAll('details').forEach(details => details.open = true)")
    return tab.evaluate("document.documentElement.scrollWidth - document.documentElement.clientWidth")


def printed_pages(tab):
    return len(re.findall(rb"/Type\s*/Page\b", tab.pdf(format="A4")))
