"""What each verb does. Imports wait until they are needed, so that `check` starts at once."""

from __future__ import annotations

import gc
import json
import os
import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from windfarm_cfd.errors import InputError, Problem

if TYPE_CHECKING:
    from windfarm_cfd.case import Case


def run(options: Namespace) -> None:
    """Solve a case, and optimise it if it asks for that."""
    with _starting_up():
        case = _load(options)
        from windfarm_cfd import pipeline

    pipeline.run(case, resume=options.resume)


def mesh(options: Namespace) -> None:
    """Build the mesh of a case and export it."""
    with _starting_up():
        case = _load(options)
        from windfarm_cfd import pipeline

    pipeline.make_mesh(case)


def check(options: Namespace) -> None:
    """Validate a case and the files that it names, without solving."""
    from windfarm_cfd.site import build_site
    from windfarm_cfd.site.auto_grid import most_vertices
    from windfarm_cfd.site.cost import count_unknowns, peak_bytes

    case = _load(options)
    site = build_site(case)
    for notice in (*case.notices, *site.notices):
        print(f"Warning: {notice}", file=sys.stderr)
    counts = [(len(site.turbines), "turbine"), (len(site.winds), "wind")]
    facts = [f"{case.dimension}D", *(f"{n} {noun}{'s' * (n != 1)}" for n, noun in counts)]
    print(f"{options.file} is valid: {', '.join(facts)}.")
    if vertices := most_vertices(case, site):
        unknowns, memory = count_unknowns(case, vertices), peak_bytes(case, vertices)
        print(f"A solve has up to {unknowns:,} unknowns, and needs about {memory / 1e9:.1f} GB.")


def defaults(options: Namespace) -> None:
    """Print every parameter with its default, unit and meaning."""
    from windfarm_cfd.case import defaults_yaml

    print(defaults_yaml(), end="")


def schema(options: Namespace) -> None:
    """Print a JSON Schema of the parameter file, for editors."""
    from windfarm_cfd.cli.json_schema import parameter_schema

    print(json.dumps(parameter_schema(), indent=2))


def doctor(options: Namespace) -> None:
    """Report JAX, DOLFIN, PETSc, MPI, BLAS and the compilers, and try them."""
    from windfarm_cfd.cli.doctor import examine

    with _starting_up():
        examine()


def precompile(options: Namespace) -> None:
    """Compile the finite-element code that most cases need."""
    with _starting_up():
        from windfarm_cfd.cli.precompile import run_tiny_cases

    run_tiny_cases()


@contextmanager
def _starting_up() -> Iterator[None]:
    """Imports make many objects and no garbage. Looking for some would slow them by a fifth."""
    # Else Open MPI starts a daemon for a serial run, in case that should spawn ranks.
    os.environ.setdefault("OMPI_MCA_ess_singleton_isolated", "1")
    is_first = "windfarm_cfd.pipeline" not in sys.modules
    gc.disable()
    try:
        yield
    finally:
        if is_first:
            gc.freeze()
        gc.enable()


def _load(options: Namespace) -> Case:
    from windfarm_cfd.case import load_case, parse_override

    overrides: dict[str, object] = {}
    problems: list[Problem] = []
    for text in options.overrides:
        try:
            key, value = parse_override(text)
        except InputError as error:
            problems += error.problems
        else:
            overrides.pop(key, None)  # They apply in order.
            overrides[key] = value
    try:
        case = load_case(options.file, overrides)
    except InputError as error:
        raise InputError([*problems, *error.problems]) from None
    if problems:
        raise InputError(problems)
    return case
