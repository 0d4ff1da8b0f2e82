"""Driving Superset in headless Chromium."""

import re
from urllib.parse import urlsplit

from playwright.sync_api import expect

from tests.dashboards.superset.server import PASSWORD, USER

PATIENCE = 120_000  # milliseconds
# Tall enough for a whole dashboard, since Superset draws only what is in view.
VIEWPORT = {"width": 1500, "height": 2500}
_DRAWN = "canvas, table tbody tr, .header-line"


class Session:
    """A user who is logged in. Requests to any other address are aborted, and their hosts kept in `blocked`."""

    def __init__(self, browser, address):
        self.blocked, self.faults = [], []
        context = browser.new_context(base_url=address, viewport=VIEWPORT, service_workers="block", locale="en-US")
        context.set_default_timeout(PATIENCE)
        expect.set_options(timeout=PATIENCE)
        context.route(re.compile(f"^(?!{re.escape(address)}/)"), self._block)
        self.api, self.tab = context.request, context.new_page()
        self.tab.on("pageerror", lambda error: self.faults.append(str(error)))
        self.tab.on("response", self._note_failed_query)
        self._log_in()

    def _block(self, route):
        self.blocked.append(urlsplit(route.request.url).hostname)
        route.abort()

    def _note_failed_query(self, response):
        if "/api/v1/chart/data" in response.url and not response.ok:
            self.faults.append(response.text())

    def _log_in(self):
        self.tab.goto("/login/?next=/health")
        self.tab.locator("#username").fill(USER)
        self.tab.locator("#password").fill(PASSWORD)
        self.tab.locator("[type=submit]").click()
        self.tab.wait_for_url(lambda url: "/login/" not in url)

    def post(self, path, **options):
        token = self.api.get("/api/v1/security/csrf_token/").json()["result"]
        return self.api.post(path, headers={"X-CSRFToken": token}, **options)

    def import_dashboards(self, bundle):
        """As the button on the page of dashboards does."""
        response = self.post("/api/v1/dashboard/import/", multipart={"formData": _upload(bundle), "overwrite": "true"})
        assert response.ok, response.text()

    def import_assets(self, bundle):
        response = self.post("/api/v1/assets/import/", multipart={"bundle": _upload(bundle)})
        assert response.ok, response.text()

    def listed(self, kind, column):
        """One column of all Superset's objects of a kind, by id."""
        rows = self.api.get(f"/api/v1/{kind}/?q=(page_size:100)").json()
        assert rows["count"] == len(rows["result"])
        return {row["id"]: row[column] for row in rows["result"]}

    def open(self, slug):
        self.tab.goto(f"/superset/dashboard/{slug}/")

    def chart(self, title):
        heading = self.tab.locator(".header-title").get_by_text(title, exact=True)
        return self.tab.locator(".dashboard-component-chart-holder").filter(has=heading)

    def expect_drawn(self, title):
        expect(self.chart(title).locator(".slice_container").locator(_DRAWN).first, title).to_be_visible()

    def expect_figure(self, title, text):
        expect(self.chart(title).locator(".header-line"), title).to_have_text(text)

    def expect_column(self, title, number, texts):
        expect(self.chart(title).locator(f"tbody td:nth-child({number})"), title).to_have_text(texts)

    def choose(self, column, value):
        """Sets a filter and applies it."""
        self.tab.get_by_role("combobox", name=f"NATIVE_FILTER-{column}").click(force=True)
        self.tab.locator(".ant-select-item-option:visible").get_by_text(value, exact=True).click()
        self.tab.keyboard.press("Escape")
        self.tab.get_by_role("button", name="Apply filters").click()


def _upload(bundle):
    return {"name": bundle.name, "mimeType": "application/zip", "buffer": bundle.read_bytes()}
