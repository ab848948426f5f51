"""The IEA 15 MW turbine that windIO ships, and options written as Python values."""

import pytest
import yaml

from windfarm_cfd.design.analysis import Analysis, Basis
from windfarm_cfd.design.problem import DesignProblem
from windfarm_cfd.design.reading import read_options
from windfarm_cfd.turbine import read_turbine
from windfarm_cfd.turbine.windio.document import put


@pytest.fixture(scope="session")
def iea_15():
    return read_turbine("IEA-15-240-RWT")


@pytest.fixture(scope="session")
def analysed(iea_15):
    return Analysis(Basis(iea_15))


@pytest.fixture
def options_file(tmp_path):
    """From dotted keys. `v` and `c` stand for design_variables and constraints."""

    def write(values, name="options.yaml"):
        document = {}
        for dotted, value in values.items():
            first, dot, rest = dotted.partition(".")
            put(
                document,
                {"v": "design_variables", "c": "constraints"}.get(first, first) + dot + rest,
                value,
            )
        (tmp_path / name).write_text(yaml.safe_dump(document, sort_keys=False))
        return tmp_path / name

    return write


@pytest.fixture
def problem_of(options_file, iea_15, analysed, monkeypatch):
    """The file's power curve is the same in every test, and is worked out once."""

    def problem(values, model=iea_15):
        with monkeypatch.context() as patch:
            if model is iea_15:
                patch.setattr(Analysis, "__init__", _sharing(Analysis.__init__, analysed))
            return DesignProblem(model, read_options(options_file(values)))

    return problem


def _sharing(initialise, analysed):
    def shared(self, basis, design=None, *arguments, **keywords):
        if design is None and basis.climate == analysed.basis.climate:
            keywords |= {"aero": analysed.aero, "blade": analysed.blade}
        initialise(self, basis, design, *arguments, **keywords)

    return shared
