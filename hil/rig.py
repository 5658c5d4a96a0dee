"""One hardware-in-the-loop run, from opening the port to the verdict."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path

from cellwright.codegen.controller import Controller
from cellwright.codegen.image import image_memory
from cellwright.codegen.tree import Tree, watchdog_s
from cellwright.common import interrupts
from cellwright.hil import verdict
from cellwright.hil.experiment import Experiment
from cellwright.hil.link.requests import Link, LinkCounts, LinkError, open_port
from cellwright.hil.link.serial_device import Core, SerialDevice
from cellwright.hil.loop import Loop
from cellwright.hil.report.result import Spread, Timing
from cellwright.hil.targets.catalogue import Target
from cellwright.hil.targets.process import serving
from cellwright.hil.trace import Trace

_EMULATOR_SLOWDOWN = 5


@dataclass(frozen=True)
class Rig:
    """Without `port`, the target's image is started on this machine."""

    target: Target
    tree: Tree
    image: Path
    port: str | None = None
    realtime: bool = False
    core: Core = field(default_factory=Core)

    def connect(self, stack: ExitStack, controller: Controller) -> SerialDevice:
        """A device that lasts as long as `stack`."""
        target, name = self.target, self.port
        target.check_port(name)
        if name is None and target.launch:
            name = stack.enter_context(serving(target.launch(self.image.absolute())))
        link = Link(stack.enter_context(open_port(str(name), controller.baud)), controller.baud)
        # Outwait the watchdog, so that a hung controller is reported as what it is.
        patience_s = (watchdog_s(controller) + 2) * (_EMULATOR_SLOWDOWN if target.emulator else 1)
        counting = (target.instruction_s, self.core) if target.instruction_s else None
        return SerialDevice(
            link, controller, self.tree.design_hash, target.board, patience_s, counting
        )


@dataclass
class Outcome:
    """`cut_short` is what ended the run early, for the caller to raise once all is saved."""

    trace: Trace
    cut_short: BaseException | None = None
    memory: dict[str, int] = field(default_factory=dict)
    link: LinkCounts = field(default_factory=LinkCounts)


def run(rig: Rig, experiment: Experiment, on_step: Callable[[], None] = lambda: None) -> Outcome:
    loop = Loop(experiment, rig.realtime)
    outcome = Outcome(loop.trace)
    link = None
    try:
        with ExitStack() as stack:
            device = rig.connect(stack, experiment.controller)
            link = device.link
            loop.run(device, on_step)
            outcome.memory = device.memory()
            device.stop()
        outcome.memory = image_memory(rig.image, rig.tree.design_hash) | outcome.memory
    except (Exception, KeyboardInterrupt) as error:
        outcome.cut_short = KeyboardInterrupt() if interrupts.asked() else error
    outcome.link = link.counts if link else LinkCounts()
    return outcome


def judge(
    experiment: Experiment, outcome: Outcome, rerun: verdict.Rerun | None = None
) -> verdict.Judgement:
    """The verdict is a pass if no check finds a failure."""
    trace, cause = outcome.trace, outcome.cut_short
    link, completion = [], []
    if isinstance(cause, LinkError):
        link.append(str(cause))
    if outcome.link.silences:
        link.append("The host fell silent, and the target went to its safe state.")
    if cause is not None:
        said = str(cause).removesuffix(".") or "it was interrupted"
        why = "" if isinstance(cause, LinkError) else f": {said}"
        completion.append(f"The run ended after {len(trace)} of {experiment.steps} steps{why}.")
        unjudged = ("The goal, since the run was cut short.",) * (experiment.goal is not None)
        experiment = replace(experiment, goal=None, unjudged=(*unjudged, *experiment.unjudged))
    late = verdict.timing_failures(experiment, trace)
    found = verdict.judge(experiment, trace, rerun)
    checks = {"link": link, "completion": completion, "timing": late, **found.checks}
    return found._replace(checks=checks)


def timing(rig: Rig, experiment: Experiment, trace: Trace) -> Timing:
    emulator = None if rig.port else rig.target.emulator
    basis = "Compute time is measured by the target's clock."
    if rig.target.instruction_s:
        basis = (
            f"Compute time is an estimate: {emulator}'s exact instruction count, at "
            f"{rig.core.clock_MHz:g} MHz and {rig.core.cycles_per_instruction:g} cycles each."
        )
    elif emulator:
        basis = f"Compute time is an estimate: it is {emulator}'s on this machine, not a board's."
    basis += f" Response time adds the wire time at {experiment.controller.baud} baud"
    basis += ", or is the wall-clock time if that is longer." if rig.realtime else "."
    return Timing(
        source="estimated" if emulator else "measured",
        basis=basis,
        realtime=rig.realtime,
        budget_s=experiment.budget_s,
        misses=verdict.misses(experiment, trace),
        compute_s=Spread.of(trace.answered("compute_s")),
        response_s=Spread.of(trace.answered("response_s")),
        instructions=Spread.of(trace.answered("instructions")) if "instructions" in trace else None,
    )
