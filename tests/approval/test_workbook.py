"""`approve --from` with the edited workbook, and what a nightly run does to one."""

import shutil
import subprocess

import openpyxl
import pytest

from pipeline.warehouse.edited_workbooks import is_edited, keep_edited
from tests.approval.network import RATES, nightly_run

FAILURES, AVAILABILITY = 6, 7  # the marked columns, from 0


def edit(source, target, cells):
    """Sorts the rows backwards, and fills in the cells given by (site, asset type, column). `{row}` is its row."""
    book = openpyxl.load_workbook(source)
    sheet = book.worksheets[1]
    for number, values in enumerate(list(sheet.values)[:0:-1], start=2):
        for column, value in enumerate(values):
            own = cells.get((values[1], values[2], column))
            cell = sheet.cell(number, column + 1)
            cell.value = value if own is None else own.format(row=number) if isinstance(own, str) else own
            if own is None and isinstance(value, str):
                cell.data_type = "s"
    book.save(target)
    return target


OWN = {("North", "points", FAILURES): 20, ("0505", None, FAILURES): "10,5", ("=1+1", None, FAILURES): 21.125}
OWN |= {("1.50", None, AVAILABILITY): 0.9975}
EXPECTED = RATES | {"North": 32, "0505": 10.5, "=1+1": 21.125}


@pytest.mark.parametrize("name", ["out/targets.xlsx", "ru.xlsx", "uk.xlsx"])
def test_the_marked_columns_come_back_in_each_language(approve, folder, name):
    done = approve(edit(folder / name, folder / "own.xlsx", OWN))
    assert {site: done.rates[site] for site in RATES} == pytest.approx(EXPECTED)
    assert done.plan["1.50"]["availability"] == 0.9975
    assert "Warning" not in done.out


@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed.")
@pytest.mark.parametrize("kind", ["xlsx", "ods"])
def test_libreoffice_calculates_the_formulas_and_saves_the_file(approve, folder, network, kind):
    for name, formula in (("own", "=E{row}*0.75"), ("lookup", "=NA()")):
        edit(folder / "out" / "targets.xlsx", folder / f"{name}.xlsx", OWN | {("Южная", None, FAILURES): formula})
    profile = f"-env:UserInstallation={(network.parent / 'office').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", kind, "--outdir", "saved", "own.xlsx", "lookup.xlsx"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True, timeout=300)
    assert "the formula ends in an error" in approve(folder / "saved" / f"lookup.{kind}").err
    done = approve(folder / "saved" / f"own.{kind}")
    assert {site: done.rates[site] for site in RATES} == pytest.approx(EXPECTED | {"Южная": 9})
    assert "Warning" not in done.out
    assert is_edited(folder / "saved" / f"own.{kind}")


@pytest.mark.parametrize(
    ("value", "words"),
    [
        ("=1+2", "the formula has no value yet"),
        ("#N/A", "the formula ends in an error"),
        (True, '"true" is not a number'),
    ],
)
def test_a_cell_without_a_number_is_refused_by_its_address(approve, folder, value, words):
    done = approve(edit(folder / "out" / "targets.xlsx", folder / "own.xlsx", {("=1+1", None, FAILURES): value}))
    assert (done.status, done.plan) == (2, {})
    assert f'Sheet "Your figures", cell G2: {words}' in done.err


def test_a_figure_typed_over_the_proposal_is_not_passed_over_in_silence(approve, folder):
    done = approve(edit(folder / "out" / "targets.xlsx", folder / "own.xlsx", {("=1+1", None, 4): 20}))
    assert 'another proposal than the last run\'s for =1+1 (Sheet "Your figures", cell E2)' in done.out
    assert "holds no figures of your own" in done.out


def test_the_workbooks_other_sheets_are_never_taken_for_own_figures(approve, folder):
    book = openpyxl.load_workbook(folder / "out" / "targets.xlsx")
    del book["Your figures"]
    book.save(folder / "own.xlsx")
    assert "neither the marked columns" in approve(folder / "own.xlsx").err


def test_a_run_keeps_an_edited_workbook_and_approve_points_to_it(approve, folder):
    workbook = folder / "out" / "targets.xlsx"
    assert keep_edited(folder / "out", ["targets.xlsx"]) == []
    assert "Nothing differs" in approve(workbook, "--dry-run").out
    edited = edit(workbook, workbook, OWN).read_bytes()
    assert "has been edited, and was not read" in approve(None, "--dry-run").out

    outcome = nightly_run(folder)
    [kept] = (folder / "out" / "edited").iterdir()
    assert (kept.read_bytes(), str(kept) in str(outcome)) == (edited, True)
    refused = approve(workbook)
    assert (refused.status, str(kept) in refused.err) == (2, True)
    assert approve(kept).rates["0505"] == 10.5
