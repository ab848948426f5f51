"""The stages of an unsteady run."""

from __future__ import annotations

import logging
from typing import Any

from windfarm_cfd.flow.model import Design
from windfarm_cfd.optimize.unsteady_study import Run, UnsteadyStudy
from windfarm_cfd.output.folder import RunFolder
from windfarm_cfd.output.unsteady_recorder import UnsteadyRecorder
from windfarm_cfd.pipeline.stages import Stages, wind_result
from windfarm_cfd.results import Result

logger = logging.getLogger(__name__)


class UnsteadyStages(Stages):
    _study: UnsteadyStudy
    _recorder: UnsteadyRecorder

    def __init__(
        self, study: UnsteadyStudy, folder: RunFolder, restart: dict[str, Any] | None
    ) -> None:
        super().__init__(study, UnsteadyRecorder(folder, study), folder.root)
        self._restart = restart

    def solve_own_design(self) -> Result:
        model, run = self._study.model, self._study.new_run(self._model.initial_design)
        if model.lines:
            counts = " or ".join(map(str, sorted({len(line.radii) for line in model.lines})))
            logger.info("Blades: %s nodes, spread over %.3g m", counts, model.gaussian_width)
        if self._restart is not None:
            self._recorder.resume(self._restart, run)
            logger.info("Resuming at %.6g s", run.progress.ticks[-1].time)
        for instant, objectives in self._study.march(run):
            self._recorder.record_instant(run, instant, objectives)
        self._recorder.record_end(run)
        return self._result_of(run)

    def survey(self, design: Design) -> Result:
        return self._result_of(self._study.finished(design))

    def _result_of(self, run: Run) -> Result:
        last = self._study.final_instant(run)
        self._recorder.record_picture(last.solution, last.tick.time)
        powers, thrusts = run.rotors.total / run.rotors.weight
        winds = [wind_result(self._study.model.wind, powers, thrusts)]
        return self.result(run.design, winds, self._study.mean_objectives(run))
