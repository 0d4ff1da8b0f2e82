import math
import re
from datetime import date

import pytest

from pipeline.life.laws import LAWS
from pipeline.report.page import axes
from pipeline.report.page.charts import Bar, Plot, Series, bars
from pipeline.report.page.links import unmarked
from pipeline.report.translations import Translator, phrases

EN, RU, UK = Translator("en"), Translator("ru"), Translator("uk")


def spaced(text):
    return text.replace("\u00a0", " ")


@pytest.mark.parametrize(
    ("n", "english", "russian", "ukrainian"),
    [
        (0, "0 failures", "0 отказов", "0 відмов"),
        (1, "1 failure", "1 отказ", "1 відмова"),
        (2, "2 failures", "2 отказа", "2 відмови"),
        (5, "5 failures", "5 отказов", "5 відмов"),
        (11, "11 failures", "11 отказов", "11 відмов"),
        (21, "21 failures", "21 отказ", "21 відмова"),
        (112, "112 failures", "112 отказов", "112 відмов"),
        (1024, "1,024 failures", "1 024 отказа", "1 024 відмови"),
    ],
)
def test_a_count_takes_its_language_s_plural(n, english, russian, ukrainian):
    assert [spaced(tr.count("failure", n)) for tr in (EN, RU, UK)] == [english, russian, ukrainian]


@pytest.mark.parametrize("file", ["report", "report_columns", "report_findings"])
def test_a_phrase_with_plurals_has_every_form_and_the_same_placeholders_in_each(file):
    for key, phrase in phrases(file).items():
        for language, text in phrase.items():
            forms = text.split("|")
            assert len(forms) in (1, 2 if language == "en" else 3), key
            assert len({frozenset(re.findall(r"{\w+", form)) for form in forms}) == 1, key
            assert len(forms) == 1 or "{n}" in text, key


def test_a_value_is_never_read_as_a_template():
    assert EN("causes.cause.failures", cause="{n}|x", n=2, share="1%").startswith("The commonest cause is “{n}|x”: 2")


def test_every_distribution_has_a_translated_name():
    assert [name for name in LAWS if UK.term(name) == name] == []


@pytest.mark.parametrize(
    ("value", "written"),
    [
        (0, "0"),
        (570.696, "571"),
        (48213, "48,200"),
        (999.7, "1,000"),
        (1.5, "1.50"),
        (-0.02346, "-0.0235"),
        (9.126e-5, "9.13×10⁻⁵"),
        (3e15, "3.00×10¹⁵"),
    ],
)
def test_an_estimate_has_three_digits(value, written):
    assert EN.significant(value) == written


def test_a_stated_value_keeps_its_digits():
    assert [EN.exact(value) for value in (12345, 0.25, 500, 5e-7, 0.1 + 0.2)] == [
        "12,345",
        "0.25",
        "500",
        "5×10⁻⁷",
        "0.3",
    ]


@pytest.mark.parametrize(
    ("value", "written"),
    [
        (0.530786, "53.1%"),
        (0.995907, "99.591%"),
        (0.999, "99.900%"),
        (0.9999253, "99.9925%"),
        (1, "100%"),
        (0, "0%"),
        (1 - 1e-14, ">99.99999999%"),
        (2e-9, "2.00×10⁻⁷%"),
    ],
)
def test_a_probability_is_never_rounded_to_certainty(value, written):
    assert EN.probability(value) == written


def test_a_share_is_never_rounded_to_0_or_100_percent():
    assert [EN.share(share) for share in (0, 0.004, 0.426, 0.996, 1)] == ["0%", "<1%", "43%", ">99%", "100%"]


def test_separators_units_and_dates_follow_the_language():
    assert spaced(RU.age(1.234, "hours")) == "1,23 ч"
    assert spaced(UK.age(12345, "тонн")) == "12 300 тонн"
    assert spaced(RU.significant(9.126e-5)) == "9,13×10⁻⁵"
    assert (EN.day(date(2024, 3, 5)), UK.day(date(2024, 3, 5))) == ("5 Mar 2024", "05.03.2024")


def test_an_axis_ends_on_round_values():
    assert [label for _, label in axes.linear(EN, [3, None, 78]).ticks] == ["0", "20", "40", "60", "80"]
    assert [label for _, label in axes.linear(EN, [0, 0], is_whole=True).ticks] == ["0", "1"]
    assert [label for _, label in axes.percent(EN, [0.9987]).ticks] == ["100%", "99.95%", "99.9%", "99.85%"]


def test_a_weibull_distribution_is_a_straight_line_on_the_probability_plot():
    ages = [10, 100, 300, 2000]
    failed = [1 - math.exp(-((age / 1000) ** 1.7)) for age in ages]
    x, y = axes.logarithmic(EN, ages, ""), axes.weibull_probability(EN, failed)
    later = zip(ages[1:], failed[1:], strict=True)
    slopes = [(y.position(q) - y.position(failed[0])) / (x.position(t) - x.position(10)) for t, q in later]
    assert slopes == pytest.approx([slopes[0]] * 3)


def test_an_unknown_value_breaks_a_line_rather_than_drawing_zero():
    line = Series("line", [0, 1, 2, 3, 4], [0, 5, None, 10, 5])
    plot = Plot("", axes.from_zero(EN, [4], ""), axes.linear(EN, [10]), [line])
    assert plot.path(line) == "M0.0 100.0L25.0 50.0M75.0 0.0L100.0 50.0"


def test_what_all_labels_share_moves_into_the_title():
    chart = bars("Failures", [Bar("bus / drive / rotor", 1, ""), Bar("bus / door", 2, "")])
    assert (unmarked(chart.title), [bar.label for bar in chart.bars]) == ("Failures (bus)", ["drive / rotor", "door"])
