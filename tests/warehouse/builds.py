"""Builds for the warehouse's tests."""

from contextlib import contextmanager
from unittest.mock import patch

from pipeline.warehouse import building
from pipeline.warehouse.checks import table_faults
from pipeline.warehouse.models import models_in
from tests.projects import build


def core(folder, files=None, toml=None):
    return build(folder, files, toml, until="core")


def earlier_night(folder, files, toml=None):
    """Stores the files, which is all that a later night sees of this one."""
    build(folder, files, toml, until="collect").close()


def source(kind, path, *settings):
    return "\n".join(["", "[[source]]", f'kind = "{kind}"', f'path = "inbox/{path}"', *settings, ""])


def notice(built, code):
    """The text of the only notice with that code."""
    return built.one("select message from meta.notices where code = ?", code)


@contextmanager
def grains_checked():
    """Checks the grain of each staging and core model as it is built, since a staging table is soon dropped."""
    real, checked = building.build_model, set()

    def build_and_check(connection, model, *arguments, **options):
        real(connection, model, *arguments, **options)
        assert table_faults(connection, model.table) == []
        checked.add(model.name)

    with patch.object(building, "build_model", build_and_check):
        yield
    assert checked >= {model.name for model in models_in("staging", "core")}
