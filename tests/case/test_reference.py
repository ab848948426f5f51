"""The generated files, and parameters that are written out and read again."""

from pathlib import Path

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from windfarm_cfd.case import case_yaml, defaults_yaml, load_case
from windfarm_cfd.case.model import SECTIONS
from windfarm_cfd.case.reference import parameters_page
from windfarm_cfd.case.schema.objectives import OBJECTIVES
from windfarm_cfd.case.schema.refine import REGIONS
from windfarm_cfd.errors import InputError

CHECKOUT = Path(__file__).parents[2]


@pytest.mark.parametrize(
    ("name", "generate"),
    [("default_parameters.yaml", defaults_yaml), ("docs/parameters.md", parameters_page)],
)
def test_generated_files_are_current(name, generate):
    assert (CHECKOUT / name).read_text() == generate(), "run: python -m windfarm_cfd.case"


def test_the_defaults_file_is_a_template_that_changes_nothing(load, sample):
    sections = yaml.safe_load(sample)
    overrides = {f"{name}.{key}": v for name, keys in sections.items() for key, v in keys.items()}
    case = load(overrides, defaults_yaml())
    assert case == load()
    assert case.notices == ()


@pytest.fixture(scope="module")
def sample_file(tmp_path_factory, sample):
    path = tmp_path_factory.mktemp("round_trip") / "sample.yaml"
    path.write_text(sample)
    return path


positive = st.floats(1e-9, 1e9)
point = st.lists(st.floats(-1e7, 1e7), min_size=3, max_size=3)
names = st.text("abc019 #:'\"-.,e\u00e9\u98a8", min_size=1).map(lambda text: text + "1")
objective = st.one_of(
    st.fixed_dictionaries({"type": st.just("point_blockage"), "location": point}),
    st.fixed_dictionaries({"type": st.just("plane_blockage"), "thickness": positive}),
    st.fixed_dictionaries({"type": st.sampled_from(["power", "cyld_kernel", "wake_center"])}),
)
region = st.fixed_dictionaries(
    {"type": st.sampled_from(["simple", "sphere", "tear"]), "radius": positive}
)
valid_overrides = st.fixed_dictionaries(
    {},
    optional={
        "general.name": names | st.sampled_from(["null", "None", "1e5", "yes"]),
        "general.output": st.lists(st.sampled_from(["mesh", "height", "solution"])),
        "domain.nx": st.integers(1, 10**6),
        "domain.plane": st.fixed_dictionaries({"mx": positive, "my": positive}),
        "turbines.type": st.sampled_from(["disk", "expr_disk", "hybrid_disk", "disabled"]),
        "turbines.yaw": st.floats(-1.5, 1.5),
        "turbines.RD": positive,
        "refine.refine_custom": st.lists(region, max_size=3),
        "boundary_conditions.inflow_angle": st.floats(-6, 6) | st.just([0, 3.1, 4]),
        "boundary_conditions.vel_height": positive | st.just("HH"),
        "boundary_conditions.boundary_types": st.just({"inflow": ["west"]}),
        "problem.viscosity": positive,
        "problem.turbulence_model": st.sampled_from(["smagorinsky", None]),
        "optimization.objective_type": st.lists(objective, min_size=1, max_size=3),
        "optimization.constraint_types": st.sampled_from(
            [{}, {"min_dist": {"target": 3}}, {"wake_center": {"target": 1, "scale": -2}}]
        ),
        "optimization.opt_turb_id": st.sampled_from(["all", 1, [1, 0]]),
        "optimization.site_boundary": st.just([[0, 0], [1e6, 0], [0, 1e-3]]),
    },
)


@settings(max_examples=60)
@given(overrides=valid_overrides)
def test_a_case_survives_being_written_and_read(sample_file, overrides):
    case = load_case(sample_file, overrides)
    copy = sample_file.with_name("copy.yaml")
    copy.write_text(case_yaml(case))
    assert load_case(copy) == case


OLDER_KEYS = [
    *("boundary_condition", "boundary_conditions.max_vel", "wind_farm.imported"),
    *("solver.final_wind_angle", "optimization.wake_RD", "wind_farm.turbine_method"),
]
ALL_KEYS = [f"{name}.{key}" for name, group in SECTIONS.items() for key in group.file_keys()]
LISTS = ["refine.refine_custom", "optimization.objective_type", "optimization.constraint_types"]
words = st.sampled_from([*REGIONS, *OBJECTIVES, "type", "kwargs", "label", "circle", "min_dist"])
anything = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=4) | words,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(words | st.integers(0, 2), inner),
    max_leaves=6,
)
any_key = st.sampled_from([*ALL_KEYS, *SECTIONS, *OLDER_KEYS]) | st.sampled_from(LISTS)


@settings(max_examples=300)
@given(overrides=st.dictionaries(any_key, anything, min_size=1, max_size=2))
def test_any_value_gives_a_case_that_can_be_written_or_a_located_problem(sample_file, overrides):
    try:
        case = load_case(sample_file, overrides)
    except InputError as error:
        assert all(problem.file and problem.cause for problem in error.problems)
    else:
        assert set(yaml.safe_load(case_yaml(case))) == set(SECTIONS)
