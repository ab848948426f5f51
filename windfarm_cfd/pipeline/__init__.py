"""A run from end to end: case -> mesh -> flow -> optimisation -> output."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path

from windfarm_cfd.case import Case
from windfarm_cfd.errors import ConvergenceError
from windfarm_cfd.fem.backend import MPI
from windfarm_cfd.fem.grid import Grid
from windfarm_cfd.flow.steady_models import steady_model
from windfarm_cfd.flow.unsteady import UnsteadyModel
from windfarm_cfd.mesh import Domain, build_domain, export_mesh
from windfarm_cfd.mesh.build import make_whole_mesh, share_domain
from windfarm_cfd.optimize.optimization import find_driver, is_optimized
from windfarm_cfd.optimize.steady_study import SteadyStudy
from windfarm_cfd.optimize.unsteady_study import UnsteadyStudy
from windfarm_cfd.output.energy_files import write_energy
from windfarm_cfd.output.field_files import FieldFiles
from windfarm_cfd.output.folder import RunFolder, find_root
from windfarm_cfd.output.log import logging_to, relaying
from windfarm_cfd.output.summary import power_table
from windfarm_cfd.output.tables import write_floris_farm
from windfarm_cfd.parallel import abort_on_uncaught_errors
from windfarm_cfd.pipeline.attempt import Attempt, locked
from windfarm_cfd.pipeline.signals import StopSignals
from windfarm_cfd.pipeline.stages import Stages
from windfarm_cfd.pipeline.steady import SteadyStages
from windfarm_cfd.pipeline.unsteady import UnsteadyStages
from windfarm_cfd.results import Result
from windfarm_cfd.site import Site, build_site
from windfarm_cfd.site.auto_grid import most_vertices
from windfarm_cfd.solvers.calibration import calibrate
from windfarm_cfd.solvers.sweep import Sweep
from windfarm_cfd.solvers.wind_groups import WindGroups, even_group_size, ranks_to_hold

logger = logging.getLogger(__name__)


def run(case: Case, *, resume: bool = False) -> Result:
    """Solve a case, run the study that it asks for, and write its output folder.

    With `resume`, go on from what an interrupted run of this case has left in that folder.
    """
    comm = MPI.COMM_WORLD
    abort_on_uncaught_errors(comm)
    site = _shared_site(case, comm)
    driver = find_driver(case) if is_optimized(case) else None
    root = comm.bcast(find_root(case, resume=resume))
    with (
        StopSignals(comm.rank) as signals,
        relaying(is_shown=comm.rank == 0),
        locked(case, root, comm) as lock,
    ):
        attempt = Attempt(case, site, comm, root, lock, resume=resume)
        if (result := attempt.earlier.result) is not None:
            logger.info("This run has finished already, so there is nothing to resume.")
            return _conclude(result)
        with attempt.writing(signals):
            _announce(case, site)
            domain, groups = _domain_of_each_group(case, site, comm)
            stages = _prepare(case, calibrate(case, site, domain, comm), domain, groups, attempt)
            signals.install()
            with _closing_together(stages, groups), attempt.guarded():
                result = attempt.story.result = stages.solve_own_design()
                if case.optimization.uses_controls:
                    result = attempt.story.result = stages.differentiate(result)
                if driver is not None:
                    result = stages.optimize(result, driver)
            result = replace(result, warnings=tuple(comm.bcast(attempt.story.warnings)))
            write_floris_farm(attempt.folder, case, result.turbines)
            write_energy(attempt.folder, result)
            attempt.finish(result, _infeasibility(result))
            return _conclude(result)


def make_mesh(case: Case) -> Path:
    """Build a case's mesh, and write it for viewing and for import. Returns the latter's folder."""
    comm = MPI.COMM_WORLD
    abort_on_uncaught_errors(comm)
    site = _shared_site(case, comm)
    root = comm.bcast(find_root(case))
    target = root / "mesh" / "exported_mesh"
    with relaying(is_shown=comm.rank == 0), locked(case, root, comm):
        folder = RunFolder(case, comm, root, clear=False)
        with closing(folder.journal), logging_to(folder, "mesh/log.txt"):
            _announce(case, site)
            domain, wind = build_domain(case, site, comm), site.winds[0]
            export_mesh(case, site, domain, target)
            fields = FieldFiles(folder, Grid(domain.mesh), "pvd")
            fields.add_domain(domain, wind.case_value, domain.boundary_ids(wind.angle, first=True))
            logger.info("Output: %s", target)
    return target


def _shared_site(case: Case, comm: MPI.Intracomm) -> Site:
    """A farm without a seed is drawn anew by each rank: all take that of the first."""
    site = build_site(case)
    turbines, profile, bounds = comm.bcast((site.turbines, site.profile, site.layout_bounds))
    return replace(site, turbines=turbines, profile=profile, layout_bounds=bounds)


def _domain_of_each_group(case: Case, site: Site, comm: MPI.Intracomm) -> tuple[Domain, WindGroups]:
    """The mesh is made once, so that all groups have the same."""
    whole, winds = make_whole_mesh(case, site, comm), len(site.winds)
    size, lots = case.solver.ranks_per_wind, len(site.directions) or winds
    if size is None and lots > 1 and comm.size > 1:
        vertices = comm.bcast(max(len(whole.points), most_vertices(case, site)) if whole else None)
        size = even_group_size(comm.size, lots, ranks_to_hold(case, vertices, comm))
    directions = [wind.direction for wind in site.winds if wind.direction is not None]
    groups = WindGroups(comm, winds, size, directions)
    return share_domain(case, site, groups.to_leaders(whole), groups.comm), groups


def _prepare(
    case: Case, site: Site, domain: Domain, groups: WindGroups, attempt: Attempt
) -> Stages:
    scratch = attempt.folder.root
    if case.is_unsteady:
        study = UnsteadyStudy(UnsteadyModel(case, site, domain), scratch)
        return UnsteadyStages(study, groups, attempt)
    return SteadyStages(
        SteadyStudy(Sweep(steady_model(case, site, domain), scratch, groups)), attempt
    )


@contextmanager
def _closing_together(stages: Stages, groups: WindGroups) -> Iterator[None]:
    """Closing takes all ranks of a group. One that has failed alone would wait there for ever."""
    is_together = True
    try:
        yield
    except BaseException as error:
        is_together = groups.comm.size == 1 or isinstance(error, ConvergenceError)
        raise
    finally:
        if is_together:
            stages.close()
            groups.close()


def _announce(case: Case, site: Site) -> None:
    count = len(site.turbines)
    logger.info("Case %s: %d turbine%s", case.general.name, count, "s" * (count != 1))
    for notice in (*case.notices, *site.notices):
        logger.warning("%s", notice)


def _conclude(result: Result) -> Result:
    logger.info("Output: %s\n\n%s", result.folder, power_table(result))
    if failure := _infeasibility(result):
        raise failure
    return result


def _infeasibility(result: Result) -> ConvergenceError | None:
    """L-BFGS-B has said beforehand that it ignores constraints."""
    outcome = result.optimization
    if outcome is not None and outcome.violated_constraints and outcome.routine != "L-BFGS-B":
        broken = ", ".join(outcome.violated_constraints)
        return ConvergenceError(
            f"{outcome.routine} found no design that meets {broken} ({outcome.message}). "
            f"The nearest one is in {result.folder}. Relax the constraints, "
            "widen the bounds or raise optimization.max_iterations."
        )
    return None
