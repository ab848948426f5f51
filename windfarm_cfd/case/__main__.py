"""Rewrites the two files of a checkout that are generated from the typed parameters."""

from pathlib import Path

from windfarm_cfd.case.reference import defaults_yaml, parameters_page

if __name__ == "__main__":
    checkout = Path(__file__).parents[2]
    (checkout / "default_parameters.yaml").write_text(defaults_yaml(), encoding="utf-8")
    (checkout / "docs" / "parameters.md").write_text(parameters_page(), encoding="utf-8")
