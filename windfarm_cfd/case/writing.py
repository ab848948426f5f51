"""Writes a case as YAML that reads back the same."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import yaml

from windfarm_cfd.case.model import SECTIONS, Case
from windfarm_cfd.case.schema.objectives import FlowConstraint, UserObjectiveOptions
from windfarm_cfd.io.document import WORDS
from windfarm_cfd.io.fields import Group


class Dumper(yaml.SafeDumper):
    """Quotes all text that our reader, which is wider than YAML 1.1, would take for a value."""

    def ignore_aliases(self, data: Any) -> bool:
        return True

    def represent_str(self, data: str) -> yaml.ScalarNode:
        is_word = re.fullmatch(r"(?:2D_|[A-Za-z_/])[\w./-]*", data) and data.lower() not in WORDS
        return self.represent_scalar("tag:yaml.org,2002:str", data, None if is_word else '"')


Dumper.add_representer(str, Dumper.represent_str)


def as_written(value: Any) -> Any:
    if isinstance(value, FlowConstraint):
        keywords = as_written(value.objective)
        bound = {"target": value.target, "scale": value.scale}
        return {"type": keywords.pop("type"), **bound, "kwargs": keywords}
    if isinstance(value, UserObjectiveOptions):
        return {"type": value.type, "label": value.label, **value.keywords}
    if isinstance(value, Group):
        return {key: as_written(getattr(value, name)) for key, name in value.file_keys().items()}
    if isinstance(value, tuple):
        return [as_written(item) for item in value]
    return str(value) if isinstance(value, Path) else value


def case_yaml(case: Case) -> str:
    """Every parameter of a case, as a file that loads to an equal case from any folder."""
    sections = {name: as_written(getattr(case, name)) for name in SECTIONS}
    return yaml.dump(sections, Dumper=Dumper, sort_keys=False, default_flow_style=None)
