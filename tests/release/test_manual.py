"""Every name that the manual of version 0.1.0 shows still works. `manual.yaml` lists them."""

import inspect
import re
import runpy
import sys
from pathlib import Path
from pkgutil import resolve_name

import pytest
import yaml

from windfarm_cfd.case.model import SECTIONS
from windfarm_cfd.case.schema.objectives import OBJECTIVES, FlowConstraint, SpacingOptions
from windfarm_cfd.case.schema.refine import REGIONS
from windfarm_cfd.case.validation import nested_group
from windfarm_cfd.cli import main
from windfarm_cfd.io.fields import choices_of

ROOT = Path(__file__).resolve().parents[2]
MANUAL = yaml.safe_load(Path(__file__).with_name("manual.yaml").read_text())
GROUPS = {
    "sections": SECTIONS,
    "regions": REGIONS,
    "objectives": OBJECTIVES,
    "constraints": {"min_dist": SpacingOptions, "Any objective": FlowConstraint},
}


@pytest.mark.parametrize("module", MANUAL["imports"])
def test_imports(module):
    for name in MANUAL["imports"][module].split():
        assert resolve_name(f"{module}:{name}") is not None


@pytest.mark.parametrize("function", MANUAL["arguments"])
def test_arguments_and_attributes(function):
    parameters = inspect.signature(resolve_name(function)).parameters
    assert set(MANUAL["arguments"][function].split()) <= set(parameters)


@pytest.mark.filterwarnings("ignore:.*found in sys.modules")
@pytest.mark.parametrize("module", MANUAL["programs"].split())
def test_modules_run_as_programs(module, monkeypatch, capsys):
    written = []
    monkeypatch.setattr(Path, "write_text", lambda _, text, **options: written.append(text))
    monkeypatch.setattr(sys, "argv", [module, "--version"])
    try:
        runpy.run_module(module, run_name="__main__")
    except SystemExit as stop:
        assert not stop.code
    assert written or "windfarm-cfd" in capsys.readouterr().out


@pytest.mark.parametrize("subcommand", MANUAL["subcommands"])
def test_subcommands_and_flags(subcommand, capsys):
    with pytest.raises(SystemExit) as stop:
        main([*subcommand.split(), "--help"])
    assert stop.value.code == 0
    flags = re.findall(r"(?<![\w-])--?[a-z][a-z-]*", capsys.readouterr().out)
    assert set(MANUAL["subcommands"][subcommand].split()) <= set(flags)


@pytest.mark.parametrize("demo", MANUAL["demos"].split())
def test_demos(demo, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["init", demo]) == 0
    assert list(tmp_path.glob(f"{demo}*"))


def test_files():
    assert [name for name in MANUAL["files"].split() if not (ROOT / name).exists()] == []


@pytest.mark.parametrize("kind", GROUPS)
def test_keys_and_their_choices(kind):
    for name, entries in MANUAL[kind].items():
        outer = GROUPS[kind][name]
        for entry in entries.split():
            dotted, _, choices = entry.partition("=")
            block, _, key = dotted.rpartition(".")
            group = nested_group(outer, block) if block else outer
            field = group.model_fields[group.file_keys()[key]]
            assert set(choices.split("|")) <= {"", *choices_of(field.annotation)}, (name, entry)


def test_options_of_turbine_design():
    from windfarm_cfd.design.reference import page

    accepted = {}
    for row in re.findall(r"^\| `.*", page(), re.MULTILINE):
        _, name, state, keys, *_ = row.split("|")
        if state.strip() != "refused":
            accepted.setdefault(name.split("`")[1], set()).update(keys.split("`")[1::2])
    for name, keys in MANUAL["design_options"].items():
        assert set(keys.split()) <= accepted[name], name
