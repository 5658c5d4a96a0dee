"""The steps from a design to a verdict. Each does the steps before it that are out of date."""

import logging
from contextlib import ExitStack
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path

from cellwright.codegen.builder import build_image, package
from cellwright.codegen.controller import Controller
from cellwright.codegen.fmu.archive import pack
from cellwright.codegen.footprint import Footprint, measure
from cellwright.codegen.loader import load
from cellwright.codegen.page import with_page
from cellwright.codegen.precision import Precision
from cellwright.codegen.prefix import DEFAULT_PREFIX
from cellwright.codegen.tree import Tree, assemble, export
from cellwright.common.errors import CellwrightError, InputError, sentence
from cellwright.common.progress import progress
from cellwright.common.storage import write_atomic, write_together
from cellwright.design.artifacts import Workshop
from cellwright.design.combined import Combined
from cellwright.design.episodes import run_campaign
from cellwright.design.fmea import run_fmea
from cellwright.hil import rig, verdict
from cellwright.hil.campaign import Campaign
from cellwright.hil.device import Device, InProcessDevice
from cellwright.hil.executor import Executor
from cellwright.hil.experiment import Experiment
from cellwright.hil.faults.kinds import check_faults
from cellwright.hil.fmea.cases import Plan
from cellwright.hil.fmea.results import Fmea
from cellwright.hil.interventions import interventions
from cellwright.hil.link.serial_device import Core
from cellwright.hil.report.faults import with_faults
from cellwright.hil.report.pages import write_run
from cellwright.hil.report.result import Result
from cellwright.hil.runner import play_case
from cellwright.hil.targets.catalogue import TARGETS, Target
from cellwright.hil.trace import Trace
from cellwright.replay import Replay

Tested = tuple[Result, BaseException | None]  # with what cut the run short, if anything

_FMUS = {3: "controller.fmu", 2: "controller-fmi2.fmu"}
_log = logging.getLogger(__name__)


@dataclass
class Job:
    design: Combined
    target: Target
    solver: str | None  # None is the target's
    out: Path
    executor: Executor = field(default_factory=Executor)
    trials_on_target: bool = False
    port: str | None = None  # for those trials

    def __post_init__(self) -> None:
        self.solver = self.target.solver(self.solver, self.precision)

    @property
    def precision(self) -> Precision:
        return self.design.settings.for_export().get("precision") or self.target.precision

    @property
    def image(self) -> Path:
        return self.out / "firmware.elf"

    def tune(self) -> Path | None:
        """The folder of up-to-date artifacts, if the design has any."""
        return self._artifacts_folder

    @cached_property
    def _artifacts_folder(self) -> Path | None:
        workshop = Workshop(
            self.out, self.executor, self._connect if self.trials_on_target else None
        )
        return workshop.artifacts_folder if self.design.ensure_tuned(workshop) else None

    def check_plant(self, runs: int = 1) -> None:
        """Refuses a plant's FMU that does not fit, and says what a run would take on trust."""
        if file := self.design.plant_file:
            file.read()  # before any tuning, which may be long
            for each in file.cautions(self.design.experiment(self.controller), runs):
                _log.warning("%s", each)

    def _connect(self, stack: ExitStack, untuned: Combined) -> tuple[Controller, Device]:
        job = Job(untuned, self.target, self.solver, self.out / "trials")
        self.target.check_port(self.port)
        setup = rig.Rig(self.target, job.tree, job.deploy(), self.port)
        return job.controller, setup.connect(stack, job.controller)

    @cached_property
    def controller(self) -> Controller:
        self.tune()
        controller, settings = self.design.controller(), self.design.settings
        check_faults(settings.faults, controller, settings.duration_s)
        return controller

    @cached_property
    def tree(self) -> Tree:
        return assemble(
            self.controller, self.solver, self.target.board_folders, self.precision, self._prefix
        )

    @property
    def _prefix(self) -> str:
        return self.design.settings.for_export().get("prefix", DEFAULT_PREFIX)

    def fmus(self) -> dict[int, Path]:
        """By the version of FMI. They have the target's precision, and run on this machine."""
        controller = self.controller
        experiment = self.design.stated.experiment(controller)
        first = experiment.plant.measure()
        packed = pack(controller, first, experiment.duration_s, self.precision, self._prefix)
        paths = {version: self.out / name for version, name in _FMUS.items()}
        write_together({path: packed[version] for version, path in paths.items()})
        if controller.law.weight_bytes:
            _log.warning(
                "The host trains the network of %s, and an FMU has no host, so there it stays "
                'off. With residual.export = "frozen" the FMU has a trained one.',
                controller.name,
            )
        return paths

    def codegen(self) -> Path:
        """The tree is exported even if it cannot be built here; its page then says why."""
        if error := self._export():
            _log.warning("The tree's page has no figures of memory. %s", sentence(error))
        return self.out / "firmware"

    def _export(self) -> CellwrightError | None:
        """Returns what kept the tree from being built."""
        tree, failure = self.tree, None
        try:
            footprint = measure(tree, self.target.toolchain)
        except CellwrightError as error:
            cause = sentence(error).splitlines()[0]
            footprint, failure = Footprint(lacking=f"It could not be measured. {cause}"), error
        paged = with_page(tree, self.controller, self.target.name, footprint)
        for kept in export(paged, self.out / "firmware"):
            _log.warning("An edited file was regenerated; your version is kept as %s", kept)
        return failure

    def build(self) -> Path:
        if error := self._export():
            raise error
        built = build_image(self.tree, self.target.toolchain)
        write_atomic(self.image, built.read_bytes(), executable=True)
        if self.target.packaged:
            package(self.tree, self.target.toolchain, self.image, self.out / "package")
        return self.image

    def flash(self, probe_id: str | None = None) -> Path:
        if self.target.pyocd_target is None:
            boards = ", ".join(name for name, each in TARGETS.items() if each.pyocd_target)
            raise InputError(
                f"{self.target.name} is not flashed. Pass --target with one of: {boards}."
            )
        from cellwright.hil.targets.flash import flash

        flash(self.build(), self.target.pyocd_target, probe_id)
        return self.image

    def deploy(self, probe_id: str | None = None) -> Path:
        """Builds the image, and flashes it if the target is a board."""
        return self.flash(probe_id) if self.target.pyocd_target else self.build()

    def hil(
        self, port: str | None = None, realtime: bool = False, replay: Replay | None = None
    ) -> Tested:
        """Tests the image last built, or the one behind `port`. The run's files are written
        however it ends.
        """
        self.target.check_port(port)
        if port is None and not self.image.exists():
            self.build()
        core = Core(**self.design.settings.estimate.model_dump())
        setup = rig.Rig(self.target, self.tree, self.image, port, realtime, core)
        scene = replay or self.design
        experiment = scene.experiment(self.controller)
        with progress(f"{self.design.name} on {self.target.name}", experiment.steps) as advance:
            outcome = rig.run(setup, experiment, advance)
        result = self._result(setup, scene, experiment, outcome)
        trace = outcome.trace
        sections = None  # drawing takes longer than an interrupted command may
        if not isinstance(outcome.cut_short, KeyboardInterrupt):
            charts = scene.charts(experiment, trace) if len(trace) else {}
            sections = with_faults(charts, experiment, trace, result.faults)
        write_run(self.out, result, trace, sections)
        return result, outcome.cut_short

    def campaign(self, runs: int) -> Campaign:
        return run_campaign(self.design, self.tree, runs, self.out, self.executor)

    def fmea(self, plan: Plan) -> Fmea:
        return run_fmea(self.design, self.tree, plan, self.out, self.executor)

    def _without_faults(self) -> tuple[Experiment, Trace]:
        _log.info("Running again without the faults, to see whether they caused the shortfall")
        with load(self.controller, self.solver, self.precision) as loaded:
            return play_case(self.design, self.controller, InProcessDevice(loaded), faults=[])[1:3]

    def _result(
        self, setup: rig.Rig, scene: Combined | Replay, experiment: Experiment, outcome: rig.Outcome
    ) -> Result:
        trace = outcome.trace
        judged = rig.judge(experiment, outcome, self._without_faults)
        names = (each.name for each in self.controller.parameters)
        values = self.controller.parameter_values(experiment.parameters)
        metrics = scene.metrics(experiment, trace) if len(trace) else {}
        return Result(
            **self.design.facts,
            target=self.target.name,
            solver=self.tree.solver,
            precision=self.precision,
            verdict="fail" if judged.failures else "pass",
            failures=judged.failures,
            checks=judged.checks,
            not_judged=judged.not_judged,
            warnings=scene.warnings(metrics) if isinstance(scene, Replay) else [],
            steps=len(trace),
            # A run may end early by design, as a charge does when it is full.
            planned_steps=experiment.steps if outcome.cut_short else len(trace),
            fallback_steps=verdict.fallback_steps(trace),
            metrics=metrics,
            memory=outcome.memory,
            timing=rig.timing(setup, experiment, trace),
            link=asdict(outcome.link),
            faults=judged.faults,
            protected=self.controller.protected,
            interventions=interventions(self.controller, trace),
            design_hash=self.tree.design_hash.hex(),
            parameters=dict(zip(names, values, strict=True)),
        )
