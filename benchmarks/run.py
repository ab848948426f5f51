"""Measures speed and memory, as ratios within one run. See docs/performance.md."""

from __future__ import annotations

import argparse
import inspect
import os
import shlex
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from marching import against_openfoam, marching_size
from measure import OURS, measure, on_ranks

ROOT = Path(__file__).resolve().parents[1]
BOX_FARM = ROOT / "benchmarks" / "cases" / "box_farm.yaml"
NO_GRADIENT = "optimization:gradient:false"
NO_PICTURES = ("general:report:false", "general:plots:false")
# The cells of that case's unrefined mesh, and the millions of unknowns that they lead to.
CELLS, MILLIONS = {"nx": 26, "ny": 18, "nz": 8}, 0.085

Rows = Iterator[tuple[object, ...]]


def cases(options: argparse.Namespace) -> Rows:
    """Each file through our command and, if there is one, the peer's (WindSE).

    Beside a peer we write only what WindSE writes: the fields and tables, with no report and no
    plots. That also leaves out the plans of the layout, which WindSE does draw.
    """
    header = ("Case", "Time (s)", "CPU (s)", "Memory (GB)")
    peer = ("Peer time", "Peer CPU", "Peer memory", "Speed-up", "In CPU", "Memory ratio", "Power")
    yield header + peer * bool(options.peer)
    commands: list[tuple[Sequence[str], Sequence[str]]] = [(OURS, ())]
    if options.peer:
        commands = [(OURS, NO_PICTURES), (shlex.split(options.peer), ())]
    for case in options.cases or [BOX_FARM]:
        runs = 1 if options.cached else 2
        ours, *theirs = (
            [measure(command, case, overrides) for _ in range(runs)][-1]
            for command, overrides in commands
        )
        row: tuple[object, ...] = (case.stem, ours.seconds, ours.cpu_seconds, ours.peak_gb)
        for other in theirs:
            row += (other.seconds, other.cpu_seconds, other.peak_gb, other.seconds / ours.seconds)
            row += (other.cpu_seconds / ours.cpu_seconds, ours.peak_gb / other.peak_gb)
            row += (f"{ours.power / other.power - 1:+.1e}" if other.power else "",)
        yield row


def farm(options: argparse.Namespace) -> Rows:
    """More turbines, and so more controls, on one mesh."""
    yield "Turbines", "Controls", "Time (s)", "Cold solve (s)", "Gradient (s)", "Gradient / solve"
    wide = [
        "domain:x_range:[-2600, 3000]",
        "domain:y_range:[-2000, 2000]",
        "refine:refine_custom:null",
    ]
    wide += ["wind_farm:ex_x:[-2200, 2200]", "wind_farm:ex_y:[-1700, 1700]"]
    wide += ["domain:nx:100", "domain:ny:70", "domain:nz:8"]
    for rows, columns in ((1, 1), (2, 5), (10, 10)):
        grid = [f"wind_farm:grid_rows:{rows}", f"wind_farm:grid_cols:{columns}"]
        run = measure(OURS, BOX_FARM, wide + grid)
        solve, gradient = run.duration("Solving", "  step"), run.duration("Gradient", "Output")
        yield rows * columns, 3 * rows * columns, run.seconds, solve, gradient, gradient / solve


def size(options: argparse.Namespace) -> Rows:
    """Finer meshes of one farm, each with its gradient."""
    yield "Unknowns", "Time (s)", "Memory (GB)", "GB per million", "Krylov iterations", "Method"
    for millions in options.millions:
        run = measure(OURS, BOX_FARM, _mesh_of(millions))
        per_million = run.peak_gb / run.unknowns * 1e6
        yield (
            run.unknowns,
            run.seconds,
            run.peak_gb,
            per_million,
            run.krylov_iterations,
            run.methods,
        )


def ranks(options: argparse.Namespace) -> Rows:
    """The largest of the meshes on more ranks."""
    yield "Ranks", "Unknowns", "Time (s)", "Speed-up", "Krylov iterations", "Power"
    first = None
    for count in options.ranks:
        run = measure(on_ranks(count), BOX_FARM, _mesh_of(max(options.millions)))
        first = first or run
        speed_up, power = first.seconds / run.seconds, f"{run.power:.7g}"
        yield count, run.unknowns, run.seconds, speed_up, run.krylov_iterations, power


def sweep(options: argparse.Namespace) -> Rows:
    """Sixteen directions on more ranks."""
    yield "Ranks", "Time (s)", "Speed-up", "Power"
    first = None
    for count in options.ranks:
        winds = ["solver:type:multiangle", "solver:num_wind_angles:16", NO_GRADIENT]
        run = measure(on_ranks(count), BOX_FARM, winds)
        first = first or run
        yield count, run.seconds, first.seconds / run.seconds, f"{run.power:.7g}"


def compilation(options: argparse.Namespace) -> Rows:
    """The README's demo on each engine, from an empty cache of compiled code, and again."""
    yield "Engine", "First run (s)", "Second run (s)", "Difference (s)"
    demo = ROOT / "demos" / "real_turbines.yaml"
    # With finite elements, so that neither run calibrates the rotor.
    measure(OURS, demo, ["solver:engine:fem", "solver:tolerance:0.5"])
    for engine, variable in (("fem", "DIJITSO_CACHE_DIR"), ("marching", "XDG_CACHE_HOME")):
        with tempfile.TemporaryDirectory() as cache:
            command = ("env", f"{variable}={cache}", *OURS)
            cold, warm = (measure(command, demo, [f"solver:engine:{engine}"]) for _ in range(2))
        yield engine, cold.seconds, warm.seconds, cold.seconds - warm.seconds


def _mesh_of(millions: float) -> list[str]:
    factor = (millions / MILLIONS) ** 0.345  # A little over a third, as the boundary's share falls.
    return [f"domain:{key}:{round(factor * count)}" for key, count in CELLS.items()]


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.3g}" if value < 1000 else f"{value:.0f}"
    return " ".join(map(str, value)) if isinstance(value, list) else str(value)


def main() -> None:
    of_fem = cases, farm, size, ranks, sweep, compilation
    suites = {each.__name__: each for each in (*of_fem, against_openfoam, marching_size)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", type=Path, metavar="FILE", help="for the suite `cases`")
    parser.add_argument("--suite", nargs="+", choices=suites, default=["cases"])
    parser.add_argument("--peer", metavar="COMMAND", help="see docs/performance.md")
    parser.add_argument("--cached", action="store_true", help="skip the runs that compile forms")
    parser.add_argument("--millions", nargs="+", type=float, default=[0.1, 1.0], help="of unknowns")
    parser.add_argument("--ranks", nargs="+", type=int, default=[1, 2])
    options = parser.parse_args()
    if not options.cached and any(suites[name] in of_fem[1:] for name in options.suite):
        measure(OURS, BOX_FARM)
    for name in options.suite:
        print(f"\n{inspect.getdoc(suites[name])} ({os.cpu_count()} cores)\n")
        for number, row in enumerate(suites[name](options)):
            print("| " + " | ".join(map(_cell, row)) + " |", flush=True)
            if number == 0:
                print("|---" * len(row) + "|")


if __name__ == "__main__":
    main()
