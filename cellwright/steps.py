"""What the commands do with one design, or with all. Each returns the exit status."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from cellwright.common.errors import CellwrightError, InputError, exit_status, sentence
from cellwright.common.storage import exclusive
from cellwright.design.catalogue import BUILT_IN
from cellwright.design.compare import laws_of, run_comparison
from cellwright.design.files import load_design, parse_overrides
from cellwright.hil.executor import Executor
from cellwright.hil.fmea.cases import Plan
from cellwright.hil.report.result import Result
from cellwright.hil.targets.catalogue import find_target
from cellwright.outputs import folder_of, refuse_to_overwrite
from cellwright.pipeline import Job
from cellwright.replay import Playback, Replay, check_can_replay
from cellwright.summary import (
    print_campaign,
    print_comparison,
    print_fmea,
    print_result,
    print_table,
)

_JUDGING = ("hil", "run")
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Options:
    target: str | None = None
    solver: str | None = None
    port: str | None = None
    overrides: Sequence[str] = ()
    quick: bool = False
    realtime: bool = False
    probe: str | None = None
    jobs: int | None = None
    scheduler: str | None = None
    fmu: bool = False


def take_step(step: str, options: Options, out: Path | None, source: str) -> int:
    job = _job(step, source, options, out)
    if step not in _JUDGING:
        print(_make(step, job, options))
        return 0
    return _report(job, *_judge(step, job, options))


def take_replay(source: str, playback: Playback, options: Options, out: Path | None) -> int:
    """The log is read before any long work."""
    job = _job("replay", source, options, out, playback.log)
    job.target.check_port(options.port)
    job.design.plant_file = None  # the log is the plant
    with exclusive(job.out):
        replay = Replay(job.design, playback)
        job.tune()
        job.design = job.design.with_settings(duration_s=replay.duration_s)
        check_can_replay(job.controller)
        job.deploy(options.probe)
        return _report(job, *job.hil(options.port, options.realtime, replay))


def _report(job: Job, result: Result, cut_short: BaseException | None) -> int:
    print_result(result, job.out / "report.html")
    if cut_short is not None:
        raise cut_short
    return int(result.verdict != "pass")


def take_step_of_all(step: str, options: Options, out: Path | None) -> int:
    """One design's trouble does not stop the others."""
    out = folder_of("all", out)
    flashes = step == "run" and find_target(options.target or "native").pyocd_target
    if step == "flash" or (options.port and not flashes):
        raise InputError("A target holds one design at a time. Name one, instead of all.")
    if step in _JUDGING:
        find_target(options.target or "native").check_port(options.port)
    parse_overrides(options.overrides)  # a malformed one is no design's own trouble
    rows: dict[str, Result | str] = {}
    statuses = [0]
    for count, name in enumerate(BUILT_IN, 1):
        _log.info("%s, %d of %d", name, count, len(BUILT_IN))
        try:
            job = _job(step, name, options, out / name)
            if step in _JUDGING:
                result, cut_short = _judge(step, job, options)
                if isinstance(cut_short, KeyboardInterrupt):
                    raise cut_short
                rows[name] = result
                statuses.append(exit_status(cut_short) if cut_short else result.verdict != "pass")
            else:
                print(_make(step, job, options), flush=True)
        except CellwrightError as error:
            _log.error("Error in %s: %s", name, sentence(error))
            rows[name] = sentence(error)
            statuses.append(exit_status(error))
    if step in _JUDGING:
        print_table(rows, out)
    return int(max(statuses))


def take_campaign(source: str, runs: int, options: Options, out: Path | None) -> int:
    job = _job("campaign", source, options, out)
    with exclusive(job.out):
        job.check_plant(runs)
        campaign = job.campaign(runs)
    print_campaign(campaign, job.out / "campaign.html")
    return int(campaign.passes < runs)


def take_comparison(source: str, runs: int, options: Options, out: Path | None) -> int:
    own, jobs = _job("compare", source, options, out), {}
    for law in laws_of(own.design):
        with_it = replace(options, overrides=[*options.overrides, f'law="{law}"'])
        jobs[law] = _job("compare", source, with_it, out)
    with exclusive(own.out):
        jobs[own.design.settings.law].check_plant(runs)
        laws = {law: (job.design, job.tree) for law, job in jobs.items()}
        comparison = run_comparison(laws, own.design.settings.law, runs, own.out, own.executor)
    print_comparison(comparison, own.out / "compare.html")
    return int(comparison.verdict != "pass")


def take_fmea(source: str, plan: Plan, options: Options, out: Path | None) -> int:
    job = _job("fmea", source, options, out)
    with exclusive(job.out):
        job.check_plant()
        fmea = job.fmea(plan)
    print_fmea(fmea, job.out / "fmea.html")
    return int(fmea.verdict != "pass")


def _job(command: str, source: str, options: Options, out: Path | None, *inputs: Path) -> Job:
    target = find_target(options.target or "native")
    design = load_design(source, parse_overrides(options.overrides))
    design.quick = options.quick
    out = folder_of(source, out)
    if blocker := next((path for path in (out, *out.parents) if path.is_file()), None):
        raise InputError(f"--out must be a folder, and {blocker} is a file.")
    named = [
        *design.stated.files().values(),
        *([design.plant_file.path] if design.plant_file else []),
    ]
    refuse_to_overwrite(command, out, [Path(source), *named, *inputs])
    executor = Executor(options.jobs, options.scheduler)
    return Job(design, target, options.solver, out, executor)


def _make(step: str, job: Job, options: Options) -> str:
    with exclusive(job.out):
        if step == "codegen":
            fmus = job.fmus() if options.fmu else {}
            lines = (f"FMU for FMI {version}.0: {path}" for version, path in fmus.items())
            tree = job.codegen()
            if job.tree.solver == "acados":
                _log.info("This tree needs acados and a heap. For plain C, add --solver static.")
            return "\n".join([f"Firmware tree: {tree}", *lines])
        if step == "build":
            return f"Image: {job.build()}"
        if step == "flash":
            return f"Flashed: {job.flash(options.probe)}"
        job.trials_on_target, job.port = options.target is not None, options.port
        job.check_plant()
        folder = job.tune()
        name = job.controller.name  # making the controller checks what the keys alone cannot
        return f"Artifacts: {folder}" if folder else f"{name} is valid, and has nothing to tune."


def _judge(step: str, job: Job, options: Options) -> tuple[Result, BaseException | None]:
    job.target.check_port(options.port)
    with exclusive(job.out):
        job.check_plant()
        if step == "run":
            job.deploy(options.probe)
        return job.hil(options.port, options.realtime)
