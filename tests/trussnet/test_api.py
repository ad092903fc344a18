"""The public names of `trussnet`, and the table that finds a result's report."""

from pkgutil import resolve_name

import pytest

import normal
import trussnet
from trussnet.render.report import Report
from trussnet.reports import REPORTS


def test_every_public_name_can_be_had_and_the_exceptions_are_those_of_the_solver():
    for name in trussnet.__all__:
        public = getattr(trussnet, name)
        assert public is getattr(normal, name, public)
        assert "Examples" in public.__doc__ or isinstance(public, type)
    with pytest.raises(trussnet.InputError):
        trussnet.summary(trussnet.example("pyramid"))


@pytest.mark.parametrize(("result", "report"), REPORTS.items())
def test_each_line_of_the_table_names_a_result_and_a_report(result, report):
    result_type = resolve_name(result)
    assert f"{result_type.__module__.partition('.')[0]}.{result_type.__name__}" == result
    assert issubclass(resolve_name(f"trussnet.reports.{report}"), Report)
