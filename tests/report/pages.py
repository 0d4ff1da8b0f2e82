"""Small projects for the report's tests, and a parser for the page."""

from dataclasses import dataclass
from pathlib import Path

from lxml import etree, html

from pipeline.analyses.running import all_analyses
from pipeline.report.page.document import write_page

PUMPS = "asset,asset_type,site,in_service_at\nP1,pump,North,2022-01-01\nP2,pump,South,2022-01-01\n"
WINDOW = "observed_from = 2022-01-01\nas_of = 2023-12-31\n"
HEADER = "asset,component,cause,failed_at,restored_at\n"


def monthly(asset, component, cause, year, months, day, hours):
    return "".join(
        f"{asset},{component},{cause},{year}-{month:02}-{day} 08:00,{year}-{month:02}-{day} {8 + hours:02}:00\n"
        for month in months
    )


# 2022 has 12 failures and 24 hours down; 2023 has 18 and 42.
LOG_2022 = HEADER + monthly("P1", "seal", "leak", 2022, range(1, 13), 10, 2)
LOG_2023 = (
    HEADER
    + monthly("P1", "seal", "leak", 2023, range(1, 13), 10, 3)
    + monthly("P2", "rotor", "wear", 2023, range(1, 7), 20, 1)
)
FILES = {"assets.csv": PUMPS, "old.csv": LOG_2022, "new.csv": LOG_2023}


def analyses_of(*marts):
    """The names of the analyses that fill these marts."""
    makers = {table.name: name for name, analysis in all_analyses().items() for table in analysis.tables}
    return [makers[f"mart.{mart}"] for mart in marts]


def _words(element):
    return " ".join(" ".join(element.itertext()).split())


@dataclass
class Page:
    path: Path

    def __post_init__(self):
        self.root = html.fromstring(self.path.read_text(encoding="utf-8"))
        self.links = [
            (link.findtext("g/title") or link.text, link.get("href")) for link in self.root.xpath("//main//a")
        ]
        etree.strip_tags(self.root, "a")

    def text(self, name):
        return _words(self.root.get_element_by_id(name))

    def texts(self, xpath):
        return [_words(element) for element in self.root.xpath(xpath)]

    def tone(self, question):
        return self.root.get_element_by_id(question).get("class").removeprefix("answer ")

    def tables(self, name):
        """The rows of each table of that name, by its title."""
        found = {}
        for listing in self.root.xpath(f"//*[@data-name='{name}']"):
            headings = [_words(heading) for heading in listing.iter("th")]
            rows = [dict(zip(headings, map(_words, row), strict=True)) for row in listing.find(".//tbody")]
            found.setdefault(_words(listing.find("summary")), rows)
        return found

    def table(self, name):
        """The rows of all its scopes."""
        tables = self.tables(name)
        assert tables, f"The page has no table {name}."
        return [row for rows in tables.values() for row in rows]

    def chart(self, title):
        return self.root.xpath("//figure[figcaption=$title]", title=title)[0]

    @property
    def sections(self):
        return self.root.xpath("//section[@class='topic']/@id")

    @property
    def key_figures(self):
        return dict(zip(self.texts("//dt"), self.texts("//dd"), strict=True))


def page_of(built, folder, language="en"):
    """Fails if any part of the page could not be built."""
    path = folder / f"report-{language}.html"
    write_page(built.connection, built.project.model_copy(update={"language": language}), path)
    assert built.rows("select message from meta.notices where code = 'document_failed'") == []
    return Page(path)
