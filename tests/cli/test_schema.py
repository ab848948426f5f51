"""The JSON Schema, as an editor would use it."""

import json
from pathlib import Path

import jsonschema
import pytest
import yaml

from windfarm_cfd import InputError, load_case
from windfarm_cfd.case import case_yaml, defaults_yaml
from windfarm_cfd.case.model import SECTIONS
from windfarm_cfd.cli import main
from windfarm_cfd.cli.json_schema import parameter_schema
from windfarm_cfd.io.document import Findings, read_document
from windfarm_cfd.io.fields import Kind, parts_of

ROOT = Path(__file__).resolve().parents[2]
# Turbines, plants and design options are YAML too, but have no domain.
DEMOS = sorted(
    path
    for path in (ROOT / "demos").rglob("*.yaml")
    if "output" not in path.relative_to(ROOT).parts and "\ndomain:" in "\n" + path.read_text()
)


@pytest.fixture(scope="module")
def faults():
    validator = jsonschema.Draft7Validator(parameter_schema())
    return lambda document: list(validator.iter_errors(json.loads(json.dumps(document))))


def test_the_verb_prints_a_valid_schema_with_help_units_and_defaults(capsys):
    assert main(["schema"]) == 0
    schema = json.loads(capsys.readouterr().out)
    jsonschema.Draft7Validator.check_schema(schema)
    assert list(schema["properties"]) == list(SECTIONS)
    density = schema["properties"]["problem"]["properties"]["air_density"]
    assert density["default"] == 1.225
    assert density["description"].endswith("[kg/m^3]")


@pytest.mark.parametrize("path", DEMOS, ids=lambda path: path.stem)
def test_a_demo_is_valid_and_so_is_its_record_with_every_key(path, faults):
    assert not faults(read_document(path, Findings()))
    assert not faults(yaml.safe_load(case_yaml(load_case(path))))


def test_the_defaults_are_valid(faults):
    assert not faults(yaml.safe_load(defaults_yaml()))


@pytest.mark.parametrize(
    ("key", "good", "bad"),
    [
        ("problem", "{type: stabilized, viscosity: 1}", "{type: stabilized, viscosty: 1}"),
        ("problem.type", "stabilized", "stabilised"),
        ("turbines.axial", "0", "1"),
        ("turbines.HH", "90", "tall"),
        ("domain.nx", "4", "4.5"),
        ("domain.x_range", "[-900, 900]", "[-900, 0, 900]"),
        ("domain.plane", "{mx: 0, my: 0}", "{mx: 0}"),
        ("general.output", "mesh", "[mesh, soluton]"),
        ("wind_farm.jitter", "false", "-1"),
        ("boundary_conditions.vel_height", "HH", "hub"),
        ("optimization.opt_turb_id", "1", "every"),
        ("optimization.site_boundary", "[[0, 0], [9, 0], [0, 9]]", "[[0, 0], [9, 0], [0]]"),
        ("optimization.site_boundary", "{center: [0, 0], radius: 9}", "{center: [0, 0]}"),
        ("optimization.site_boundary", "{center: [0,0], radius: 9}", "{center: [0,0], radius: 0}"),
        ("optimization.record_time", "last", "lost"),
        ("optimization.objective_type", "[power, wake_center]", "[power, wake_centre]"),
        ("optimization.objective_type", "{power_#1: {}, power_#2: null}", "{powr_#1: {}}"),
        ("optimization.objective_type", "{wake_center: {wake_RD: 2}}", "{wake_center: {RD: 2}}"),
        ("optimization.constraint_types", "{min_dist: {target: 3}}", "{min_dist: {targt: 3}}"),
        (
            "optimization.constraint_types",
            "{plane_blockage: {target: 7, kwargs: {axis: 0}}}",
            "{plane_blockage: {target: 7, kwargs: {axes: 0}}}",
        ),
        ("refine.refine_custom", "{1: {type: full}}", "{1: {type: ful}}"),
        ("refine.refine_custom", "[{type: sphere, radius: 9}]", "[{type: sphere, length: 9}]"),
    ],
)
def test_the_schema_and_the_reader_agree_on_a_slip(key, good, bad, faults):
    demo = ROOT / "demos/steady_farm.yaml"
    section, _, inner = key.partition(".")
    good, bad = yaml.safe_load(good), yaml.safe_load(bad)
    assert not faults({section: {inner: good} if inner else good})
    assert faults({section: {inner: bad} if inner else bad})
    load_case(demo, {key: good})
    with pytest.raises(InputError):
        load_case(demo, {key: bad})


def test_a_misspelt_section(faults):
    (fault,) = faults({"turbine": {"HH": 90}})
    assert "'turbine' was unexpected" in fault.message


def test_no_number_that_a_key_takes_is_refused(faults):
    """Ranges are read from the words that describe them, which could mislead."""
    tried = 0
    for section, group in SECTIONS.items():
        for key, name in group.file_keys().items():
            field = group.model_fields[name]
            parts = [*field.metadata, *parts_of(field.annotation)]
            kind = next((part for part in parts if isinstance(part, Kind)), None)
            if kind is None or "number" not in kind.description:
                continue
            for number in (-1, 0, 1e-12, 0.01, 0.5, 1, 2, 3, 10, 100, 1000, 1e6):
                try:
                    kind.convert(number)
                except ValueError:
                    continue
                tried += 1
                assert not faults({section: {key: number}}), (key, number)
    assert tried > 300
