"""Checks of the keys that belong to unsteady runs and actuator lines."""

from __future__ import annotations

from windfarm_cfd.case.draft import Draft
from windfarm_cfd.case.schema.objectives import LineFatigueOptions, LinePowerOptions

_NEEDS_TIME = "needs an unsteady run: set problem.type and solver.type to unsteady"


def check_unsteady_rules(draft: Draft) -> None:
    is_steady = bool(draft.solver and draft.problem) and not draft.is_unsteady
    if draft.boundary_conditions and draft.boundary_conditions.vel_profile == "turbsim":
        draft.require("boundary_conditions", "turbsim_path", "for vel_profile turbsim")
        if is_steady:
            draft.refuse("boundary_conditions.vel_profile", f"turbsim {_NEEDS_TIME}")
    if draft.turbines and draft.turbines.are_lines:
        _check_lines(draft)
        if is_steady:
            draft.refuse("turbines.type", f"{draft.turbines.type} {_NEEDS_TIME}")
    if draft.turbines and draft.optimization:
        _check_controls(draft)
        _check_objectives(draft)


def _check_lines(draft: Draft) -> None:
    turbines, nodes = draft.turbines, draft.turbines.blade_segments
    if draft.dimension == 2:
        draft.refuse("turbines.type", f"{turbines.type} needs a 3D domain")
    if nodes == 1:
        draft.refuse("turbines.blade_segments", "must be at least 2 for actuator lines")
    if turbines.chord_perturb and nodes != "computed" and turbines.chord_perturb_id >= nodes:
        cause = f"there is no such node: a blade has {nodes}, counted from 0"
        draft.refuse("turbines.chord_perturb_id", cause)
    if turbines.motion_file:
        draft.require("turbines", "motion_type", "with motion_file, to say which motions apply")


def _check_controls(draft: Draft) -> None:
    turbines = draft.turbines
    for control in draft.optimization.control_types:
        if control in ("lift", "drag") and not turbines.are_lines:
            cause = f"{control} needs turbines.type line or dolfin_line, not {turbines.type}"
            draft.refuse("optimization.control_types", cause)
        elif control in ("chord", "twist", "pitch") and not turbines.have_blades:
            cause = f"{control} needs turbines.type line or dolfin_line, or else blade_disk, "
            draft.refuse("optimization.control_types", cause + f"not {turbines.type}")
        elif control == "axial" and turbines.have_blades:
            cause = f"axial belongs to disks; the blades of a {turbines.type} set its induction"
            draft.refuse("optimization.control_types", cause)


def _check_objectives(draft: Draft) -> None:
    study = draft.optimization
    has_lines = draft.turbines.are_lines and not (
        draft.wind_farm and draft.wind_farm.type == "empty"
    )
    for index, objective in enumerate(study.measured):
        is_constraint = index >= len(study.objective_type)
        key = "optimization." + ("constraint_types" if is_constraint else "objective_type")
        if isinstance(objective, LinePowerOptions | LineFatigueOptions) and not has_lines:
            draft.refuse(key, f"{objective.type} needs turbines of type line or dolfin_line")
        is_differentiated = study.uses_controls and (index == 0 or is_constraint)
        if isinstance(objective, LineFatigueOptions) and is_differentiated:
            cause = "alm_DELs has no derivative, so gradient, taylor_test and optimize cannot use "
            draft.refuse(key, cause + "it; list it after another objective to have it reported")
