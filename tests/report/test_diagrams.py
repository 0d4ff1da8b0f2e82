"""Block diagrams and block names. The wiring is traced from the drawn SVG, and tried with every set of failures."""

import re
from itertools import combinations, pairwise, product

import pytest

from pipeline.report.page.diagrams.outline import MOST_BOXES
from pipeline.report.summary import summarise
from tests.projects import build
from tests.report.browsing import DESKTOP, PAPER, PHONE, go, opened, overflow
from tests.report.pages import FILES, WINDOW, analyses_of, page_of

BRIDGE = 'network(["in", "m", a], ["in", "n", b], ["m", "n", c], ["m", "out", d], ["n", "out", e])'
# Each structure, and when it works.
LOGIC = {
    "chain": ("series(a, b, c, d, e)", lambda a, b, c, d, e: a and b and c and d and e),
    "mixed": (
        "series(a, parallel(series(b, c, d), e))",
        lambda a, b, c, d, e: a and ((b and c and d) or e),
    ),
    "shared": (
        "parallel(series(a, b, c), series(a, parallel(d, e)))",
        lambda a, b, c, d, e: a and ((b and c) or d or e),
    ),
    "bridge": (BRIDGE, lambda a, b, c, d, e: (a and d) or (b and e) or (a and c and e) or (b and c and d)),
    "bypass": (
        'network(["m", "out", b], ["in", "out", c], ["m", "in", a], ["m", "n", d], ["n", "out", e], ["n", "n", e])',
        lambda a, b, c, d, e: c or (a and (b or (d and e))),
    ),
}
MARKUP = "<b>valve</b> & the longest name that any block has ever been given by anyone in a depot"


def system(name, structure, blocks):
    lines = "".join(f'"{block}" = {{ {setting} }}\n' for block, setting in blocks.items())
    return f"[[system]]\nname = '{name}'\nstructure = '{structure}'\nmission_time = 100\n[system.blocks]\n{lines}"


def rates(**values):
    return {name: f"law = 'exponential', rate = {rate}" for name, rate in values.items()}


FIXED = {name: f"reliability = {p}" for name, p in zip("abcde", (0.5, 0.8, 0.9, 0.95, 0.99), strict=True)}
MANY = {f"u{n}": f"reliability = {1 - n / 10_000}" for n in range(1, 201)}
MESH = ", ".join(f'["{a}", "{b}", u{n}]' for n, (a, b) in enumerate(combinations(["in", *"pqrs", "out"], 2), 1))
TOML = WINDOW + "".join(
    [
        system(
            "drive",
            "series(average(x, y, z), standby(copies(pump, 2)), standby(copies(pump, 2)), warm_standby(0.3, u, v))",
            rates(x=0.01, y=0.02, z=0.03, pump=0.001, u=0.002, v=0.003),
        ),
        system(
            "train",
            f'series(k_of_n(2, copies(motor, 3)), brake, k_of_n(38, copies(lamp, 40)), "{MARKUP}")',
            rates(motor=0.002, lamp=0.0001) | {"brake": "system = 'bridge'", MARKUP: FIXED["e"]},
        ),
        *(system(name, structure, FIXED) for name, (structure, _) in LOGIC.items()),
        system("long", f"series({', '.join(MANY)})", MANY),
        system("mesh", f"network({MESH})", dict(list(MANY.items())[:15])),
        system("deep", "series(a, parallel(b, " * 12 + "c" + "))" * 12, dict(list(FIXED.items())[:3])),
    ]
)


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    return build(tmp_path_factory.mktemp("diagrams"), FILES, TOML, analyses=analyses_of("systems"))


@pytest.fixture(scope="module")
def page(built, tmp_path_factory):
    return page_of(built, tmp_path_factory.mktemp("page"))


def card(page, name):
    return page.root.xpath("//*[@id='systems']/details[normalize-space(summary/b)=$name]", name=name)[0]


def svg(page, name, size="wide"):
    return card(page, name).xpath(".//figure[@class='diagram']/div[@class=$size]/svg", size=size)[0]


def shapes(drawing, kind="block"):
    """Each box's or frame's name, share, classes and corners."""
    found = []
    for group in drawing.xpath(".//g[starts-with(@class, $kind)]", kind=kind):
        x, y = map(float, re.findall(r"[-\d.]+", group.get("transform")))
        width, height = (float(group.find("rect").get(side)) for side in ("width", "height"))
        share = "".join(group.xpath("text[@class='share']/text()"))
        found.append((group.findtext("title"), share, group.get("class").split(), (x, y, x + width, y + height)))
    return found


def conducts(drawing, working):
    """Wires join where a corner or an end of one lies on another. A working box joins its two sides."""
    wires = [
        [tuple(map(float, point.split())) for point in wire.split("L")]
        for wire in drawing.find("path").get("d").split("M")[1:]
    ]
    segments = [pair for wire in wires for pair in pairwise(wire)]
    for name, _, _, (left, top, right, bottom) in shapes(drawing):
        segments += [((left, (top + bottom) / 2), (right, (top + bottom) / 2))] if name in working else []

    def lies_on(point, segment):
        return all(min(a, b) - 0.01 <= at <= max(a, b) + 0.01 for at, a, b in zip(point, *segment, strict=True))

    start, end = ((float(dot.get("cx")), float(dot.get("cy"))) for dot in drawing.findall("circle")[-2:])
    reached = [(start, start)]
    for live in reached:
        joined = [s for s in segments if any(lies_on(p, live) for p in s) or any(lies_on(p, s) for p in live)]
        segments = [segment for segment in segments if segment not in joined]
        reached += joined
    return any(lies_on(end, segment) for segment in reached)


@pytest.mark.parametrize(("name", "size"), list(product(LOGIC, ("wide", "narrow"))))
def test_the_drawn_wires_conduct_exactly_when_the_system_works(page, name, size):
    drawing, works = svg(page, name, size), LOGIC[name][1]
    for states in product((False, True), repeat=5):
        working = {block for block, state in zip("abcde", states, strict=True) if state}
        assert conducts(drawing, working) == works(*states), working


def test_no_two_boxes_overlap_and_all_lie_inside_the_drawing(page):
    drawings = page.root.xpath("//figure[@class='diagram']//svg")
    assert len(drawings) == 2 * 11
    for drawing in drawings:
        _, _, width, height = map(float, drawing.get("viewbox").split())
        corners = [shape[3] for shape in shapes(drawing)]
        assert 0 < len(corners) <= MOST_BOXES
        assert all(min(box) >= 0 and box[2] <= width and box[3] <= height for box in corners)
        assert not any(a[0] < b[2] and b[0] < a[2] and a[1] < b[3] and b[1] < a[3] for a, b in combinations(corners, 2))


def test_a_box_shows_its_criticality_in_the_colour_that_the_legend_gives_it(page):
    # In series, (1 - p) / p * R / (1 - R), with R = 0.5 * 0.8 * 0.9 * 0.95 * 0.99 = 0.33858.
    shown = [(name, share, classes[1]) for name, share, classes, _ in shapes(svg(page, "chain"))]
    assert shown == [
        ("a", "51%", "band3"),
        ("b", "13%", "band0"),
        ("c", "6%", "band0"),
        ("d", "3%", "band0"),
        ("e", "<1%", "band0"),
    ]
    legend = card(page, "chain").xpath(".//figure[@class='diagram']//span[i]")
    assert [(key[0].get("class"), key.text_content()) for key in legend[::3]] == [
        ("band0", "0–15%"),
        ("band3", "45–60%"),
    ]


def test_votes_spares_copies_shared_units_and_nested_systems_are_marked(page):
    train = svg(page, "train")
    assert [shape[0] for shape in shapes(train, "group")] == [
        "2 of 3 must work",
        "brake: the system “bridge”",
        "38 of 40 must work",
    ]
    names = [shape[0] for shape in shapes(train)]
    assert names[:3] + names[8:] == ["motor#1", "motor#2", "motor#3", "lamp", MARKUP]
    assert sorted(shape[:2] for shape in shapes(train)[3:8]) == [(name, "") for name in "abcde"]
    assert "× 40, each" in train.text_content()
    assert [name for name, _, classes, _ in shapes(svg(page, "drive")) if "spare" in classes] == [
        "pump#2",
        "pump#4",
        "v",
    ]
    assert [name for name, _, classes, _ in shapes(svg(page, "shared")) if "shared" in classes] == ["a", "a"]


def test_a_long_series_keeps_its_most_critical_blocks_and_counts_the_rest(page):
    assert [shape[0] for shape in shapes(svg(page, "long"))] == [*(f"u{n}" for n in range(190, 201)), "189 more blocks"]


@pytest.mark.parametrize(
    ("language", "names"),
    [
        ("en", ["average element (x, y, z)", "u with warm standby (v)", "pump with 1 cold spare"]),
        ("ru", ["усреднённый элемент (x, y, z)", "u с тёплым резервом (v)", "pump с холодным резервом (1 шт.)"]),
        ("uk", ["усереднений елемент (x, y, z)", "u з теплим резервом (v)", "pump з холодним резервом (1 шт.)"]),
    ],
)
def test_the_page_names_a_standby_or_an_average_in_words(built, tmp_path, language, names):
    page = page_of(built, tmp_path, language)
    blocks = [next(iter(row.values())) for row in page.table("importance")]
    assert blocks == [*names, f"{names[-1]} (2)"]
    assert not re.search(r"(average|standby)\(", page.text("systems") + page.text("summary"))


def test_the_console_names_it_too_and_the_tables_keep_their_labels(tmp_path):
    toml = system("drive", "series(average(x, y), z)", rates(x=0.01, y=0.02, z=0.001))
    built = build(tmp_path, toml=toml, analyses=analyses_of("systems"))
    [line] = [line for line in summarise(built.connection, tmp_path, []).findings if line.startswith("System")]
    assert "; average element (x, y) matters most." in line
    assert built.rows("select block from mart.importance order by block") == [("average(x, y)",), ("z",)]


def test_a_system_says_what_its_figures_rest_on(page):
    assert "rests on stated figures" in card(page, "train").find("summary").text_content()
    assert "The evidence is weak for 2 of 2 blocks." in card(page, "pump").find("summary").text_content()


@pytest.mark.parametrize(("viewport", "media"), [(DESKTOP, "screen"), (PHONE, "screen"), (PAPER, "print")])
def test_every_name_stays_in_its_box_and_can_be_read(browser, page, viewport, media):
    with opened(browser, page, "#systems", viewport=viewport) as tab:
        tab.emulate_media(media=media)
        assert overflow(tab) == 0
        assert tab.locator(".diagram svg:visible").count() == 11
        texts = tab.locator(".diagram svg:visible text").evaluate_all(
            """texts => texts.map(text => [
                text.textContent, text.parentNode.querySelector("rect").getBBox().width - text.getBBox().width,
                text.getBoundingClientRect().height])"""
        )
        assert [text for text, spare, height in texts if spare < 0 or height < (8 if media == "print" else 11)] == []


def test_a_fitted_block_opens_its_part(browser, page):
    with opened(browser, page, viewport=PHONE) as tab:
        go(tab, "#systems")
        overflow(tab)
        tab.locator(".diagram a:visible", has_text="seal").click()
        tab.get_by_role("heading", name="pump / seal").wait_for()
        assert tab.url.endswith("#component/pump//seal")
