"""Decides which files each stage of a run writes."""

from __future__ import annotations

import logging
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from windfarm_cfd.arrays import Array
from windfarm_cfd.flow.derived import DerivedFields
from windfarm_cfd.flow.k_epsilon import KEpsilonModel
from windfarm_cfd.flow.k_epsilon_forms import LOG_EPSILON, LOG_K
from windfarm_cfd.flow.model import Solution
from windfarm_cfd.flow.rotor_coupling import PlacedFarm
from windfarm_cfd.flow.turbulence import height_above_ground
from windfarm_cfd.optimize.optimization import is_optimized
from windfarm_cfd.optimize.study import Study
from windfarm_cfd.output import drawing, plots, tables
from windfarm_cfd.output.blade_designs import designed_kinds
from windfarm_cfd.output.drawing.marks import Drawing
from windfarm_cfd.output.field_files import FieldFiles
from windfarm_cfd.output.folder import RunFolder
from windfarm_cfd.output.hub_plane import cut_hub_plane
from windfarm_cfd.output.objective_files import ObjectiveFiles
from windfarm_cfd.output.probe_files import ProbeTable
from windfarm_cfd.output.tags import Tags, windse_initial_guess
from windfarm_cfd.results import Optimization, OptimizationStep
from windfarm_cfd.site import Design
from windfarm_cfd.site.ground import corners_of

logger = logging.getLogger(__name__)


class Recorder:
    """Every rank calls each method."""

    def __init__(self, folder: RunFolder, study: Study) -> None:
        self._folder, self._study = folder, study
        self._model = model = study.model
        self._case = case = model.case
        self._derived = DerivedFields(model)
        self._fields = FieldFiles(folder, model.grid, case.general.output_type)
        self._tags = Tags(folder, model, self._derived) if case.general.debug_mode else None
        self._objective_files = ObjectiveFiles(folder, self._fields, study)
        self._probes = ProbeTable(folder, model)

    def record_flow(self, solution: Solution, objectives: Mapping[str, float]) -> None:
        """The case's own design in one wind."""
        self._follow(solution)
        guess = windse_initial_guess(solution.problem)
        if solution.problem.wind is self._model.site.winds[0]:
            self._record_setup(solution, guess)
        self._record_inputs(solution, guess)
        if "solution" in self._case.general.output:
            self._record_solution(solution)
        if self._case.solver.save_power:
            tables.add_powers(self._folder, solution)
        self._probes.add(solution)
        if objectives:
            self._objective_files.add(-1, solution, objectives)
        if self._tags:
            self._tags.add_solution(solution)

    def record_step(
        self,
        step: OptimizationStep,
        previous: OptimizationStep,
        solution: Solution,
        objectives: Mapping[str, float],
    ) -> None:
        """One step of a study, with its flow in the last wind."""
        controls, turbines = self._study.controls, solution.problem.design.turbines
        self._follow(solution)
        tables.add_step(self._folder, step, previous, controls.names)
        tables.write_farm(self._folder, step.number, turbines, with_pitch=controls.has("pitch"))
        self._objective_files.add(step.number, solution, objectives)
        self._record_state("OptSeries/velocity", "OptSeries/pressure", step.number, solution.state)
        if self._tags:
            self._tags.add_step(step, controls.names)
        if controls.has("x") or controls.has("yaw"):
            title = f"Step {step.number}: {self._study.targets[0].label} = {step.objective:.6g}"
            self._plot_farm(f"wind_farm_step_{step.number}.pdf", title, solution)

    def record_gradient(self, gradient: Mapping[str, float]) -> None:
        tables.write_gradient(self._folder, gradient, self._study.controls.start)
        if self._tags:
            self._tags.add_gradient(gradient)

    def record_picture(
        self, solution: Solution, time: float | None = None, *, is_own: bool
    ) -> None:
        """`is_own` tells the case's own design from the one that an optimiser has ended at."""
        problem = solution.problem
        plane, turbines = cut_hub_plane(solution), problem.design.turbines
        power = solution.powers_kw.sum()  # Needs every rank.
        if self._folder.is_writer:
            title = f"{self._case.general.name}: {power:.0f} kW"
            heading = f"towards {np.degrees(problem.wind.angle):.0f}°"
            if problem.wind.direction is not None:
                heading = f"from {self._model.site.directions[problem.wind.direction]:g}°"
            title += f" in {problem.wind.speed:g} m/s {heading}"
            title += "" if time is None else f", at {time:.4g} s"
            figure = plots.hub_height_wind(title, self.scene, plane, turbines, problem.wind)
            ending = "_start" if is_own and is_optimized(self._case) else ""
            self._save(figure, f"hub_height_wind{ending}.png")

    def record_history(self, optimization: Optimization) -> None:
        if self._folder.is_writer:
            title = f"{self._case.general.name}: {optimization.routine}"
            quantity = f"Objective: {self._study.targets[0].label}, at density 1"
            figure = plots.optimization_history(title, quantity, optimization.steps)
            self._save(figure, "optimization_history.png")

    def record_design(self, design: Design) -> None:
        """The blades that an optimisation has ended at."""
        kinds, model = designed_kinds(self._study), self._model
        if not (kinds and self._folder.is_writer):
            return
        blades = []
        for index in model.site.optimized:
            before, after = model.initial_design.turbines[index], design.turbines[index]
            blades.append((np.array(after.stations) * after.radius, before, after))
            if "chord" in kinds or "twist" in kinds:
                place = f"data/turbine_{index}.yaml"
                logger.info("The new blade of turbine %s is in %s", after.name, place)
        from windfarm_cfd.output import line_plots  # Matplotlib is slow to import.

        with self._folder.replacing("plots/blade_design.png") as path:
            line_plots.blade_design(self._case.general.name, kinds, blades).savefig(path, dpi=120)

    def _follow(self, solution: Solution) -> None:
        """An automatic domain has a mesh for each direction."""
        if (model := solution.problem.model) is not self._model:
            self._model, self._derived = model, DerivedFields(model)
            self._fields.move_to(model.grid)
            self._probes = ProbeTable(self._folder, model)
            if self._tags:
                self._tags.move_to(model, self._derived)

    def _record_setup(self, solution: Solution, guess: Array) -> None:
        if self._tags:
            self._tags.add_setup(solution.problem, guess)
        if self._model.site.turbines:
            self._plot_farm("wind_farm.pdf", self._case.general.name, solution)

    def _record_inputs(self, solution: Solution, guess: Array) -> None:
        problem, wanted, fields = solution.problem, self._case.general.output, self._fields
        time, grid = problem.wind.case_value, self._model.grid
        if "mesh" in wanted:
            fields.add_domain(self._model.domain, time, problem.conditions.boundary_ids)
        if "initial_guess" in wanted:
            self._record_state("functions/u0", "functions/p0", time, problem.inflow)
        if "height" in wanted and grid.dimension == 3:
            depth = height_above_ground(self._model.site, grid.vertices)
            fields.add("functions/height", time, grid.vertices[:, 2] - depth)
            fields.add("functions/depth", time, depth)
        if "turbine_force" in wanted:
            density, farm = self._derived.force_density, problem.farm
            if isinstance(farm, PlacedFarm):
                fields.add("functions/actuator_disk", time, density(farm.kernel_load()))
            fields.add("functions/turbine_force", time, density(farm.load(guess)))

    def _record_solution(self, solution: Solution) -> None:
        wind, state = solution.problem.wind, solution.state
        self._record_state("solutions/velocity", "solutions/pressure", wind.case_value, state)
        turbulence = self._derived.turbulence(state, wind)
        self._fields.add("solutions/eddy_viscosity", wind.case_value, turbulence[:, 0])
        if self._model.grid.dimension == 3:
            self._fields.add("solutions/Reynolds_stresses", wind.case_value, turbulence[:, 1:10])
            self._fields.add("solutions/Vertical KE", wind.case_value, turbulence[:, 10])
        if isinstance(self._model, KEpsilonModel):
            for name, unknown in (("k", LOG_K), ("epsilon", LOG_EPSILON)):
                values = np.exp(state[self._model.space.node_dofs(unknown)])
                self._fields.add(f"solutions/{name}", wind.case_value, values)

    def _record_state(self, velocity: str, pressure: str, time: float, state: Array) -> None:
        self._fields.add(velocity, time, self._derived.velocity(state))
        self._fields.add(pressure, time, self._derived.pressure(state))

    @cached_property
    def scene(self) -> plots.Scene:
        case, site, fence = self._case, self._model.site, None
        if case.optimization.optimize and self._study.controls.has("x"):
            fence = np.array(case.optimization.site_boundary or corners_of(site.layout_bounds))
        bounds = self._model.domain.bounds
        if case.domain.type == "auto" and site.turbines:
            bounds = plots.surroundings(site, fence, bounds)
        return plots.Scene(site, bounds, case.domain.is_round, fence)

    def _plot_farm(self, name: str, title: str, solution: Solution) -> None:
        if self._folder.is_writer:
            turbines, wind = solution.problem.design.turbines, self._model.site.winds[0]
            self._save(plots.farm_plan(title, self.scene, turbines, wind), name)

    def _save(self, figure: Drawing, name: str) -> None:
        with self._folder.replacing(f"plots/{name}") as path:
            drawing.save(figure, path)
