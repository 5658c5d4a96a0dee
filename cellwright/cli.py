"""The command line. Heavy imports wait until a command needs them, so --help is quick."""

import logging
import os
import sys
from functools import partial
from typing import Annotated

import typer

from cellwright import __version__, cli_data
from cellwright.cli_command import Command
from cellwright.cli_options import (
    DesignName,
    Fmu,
    InProcessSolver,
    Jobs,
    OneDesign,
    Out,
    Overrides,
    Port,
    Probe,
    Quick,
    Realtime,
    Scheduler,
    Solver,
    TargetName,
)
from cellwright.common import interrupts
from cellwright.common.errors import InputError, ToolError, exit_status, sentence

app = typer.Typer(
    help="Tune a battery controller, turn it into C firmware, and test that against a simulated "
    "battery.\n\nA design is a controller together with its test. Start with `cellwright list`, "
    "and then try `cellwright run charge-fast`.\n\n"
    "The exit status is 0 for a pass, 1 for a failed test, 2 for bad input, and 3 if a tool, the "
    "target or the serial link does not work. Add --debug anywhere to see tracebacks.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

_STEPS = {
    "design": "Check a design, and tune it if it needs tuning.",
    "codegen": "Export the controller as a folder of C sources.\n\n"
    "The folder is firmware/ in --out, and its README.md lists the signals and the memory. If you "
    "have edited a file there, your version is kept as *.edited-* beside the new one.",
    "build": "Export the C sources and compile them into firmware.elf.",
    "flash": "Build the firmware and write it to a board.",
    "hil": "Test firmware that is already built.\n\n"
    "The firmware controls a simulated battery over a serial link, as in any hardware-in-the-loop "
    "test. It is the one last built in --out, or the one that runs behind --port. It builds "
    "only if there is no image.",
    "run": "Tune, build and test a design.\n\n"
    "Steps that are already up to date are skipped. The test's report is report.html in --out.",
}


def _print_version(asked: bool) -> None:
    if asked:
        print(f"cellwright {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


@app.command("list")
def list_designs() -> None:
    """List the built-in designs and the targets."""
    from cellwright.design.catalogue import BUILT_IN
    from cellwright.hil.targets.catalogue import TARGETS

    print("Designs, with their sample times")
    for name, entry in BUILT_IN.items():
        print(f"  {name:<19}{entry.sample_time_s:>4g} s  {entry.summary}")
    print("Targets, with their solvers")
    for name, target in TARGETS.items():
        print(f"  {name:<19}{target.summary} ({', '.join(target.solvers)})")


@app.command()
def doctor(
    acados_root: Annotated[
        str | None,
        typer.Option(metavar="TARGET", help="Instead, get acados for TARGET and print its folder."),
    ] = None,
) -> None:
    """Check that the compilers and emulators are installed."""
    from cellwright.codegen.acados.installation import find
    from cellwright.doctor import examine
    from cellwright.hil.targets.catalogue import find_target

    if acados_root is not None:
        print(find(find_target(acados_root).toolchain.machine).root)
        return
    findings = examine()
    for each in findings:
        state = "ok" if each.present else "missing"
        purpose = "" if each.present else f" (needed for {each.needed_for})"
        print(f"{state:<8}{each.name:<23}{each.detail}{purpose}")
    if any(finding.blocks_everything for finding in findings):
        raise typer.Exit(ToolError.exit_status)


@app.command()
def init(
    name: Annotated[str, typer.Argument(metavar="NAME", help="The file is named NAME.toml.")],
    design: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="The built-in design to start from. The default is NAME if a design has that "
            "name, and otherwise thermal-track.",
        ),
    ] = None,
) -> None:
    """Write a design file that explains every key."""
    from cellwright.design.starter import write_starter

    print(f"Design file: {write_starter(name, design)}")


def _step(
    context: typer.Context,
    design: DesignName,
    target: TargetName = None,
    solver: Solver = None,
    port: Port = None,
    out: Out = None,
    overrides: Overrides = None,
    quick: Quick = False,
    realtime: Realtime = False,
    probe: Probe = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    fmu: Fmu = False,
) -> None:
    if fmu and context.info_name != "codegen":
        raise InputError(
            "--fmu is an option of codegen. To run against an FMU, give the design a [plant_fmu]."
        )
    from cellwright.steps import Options, take_step, take_step_of_all

    given = target, solver, port, overrides or [], quick, realtime, probe, jobs, scheduler, fmu
    take = take_step_of_all if design == "all" else partial(take_step, source=design)
    raise typer.Exit(take(str(context.info_name), Options(*given), out))


for _name, _help in _STEPS.items():
    app.command(_name, help=_help)(_step)


def _on_many_plants(
    context: typer.Context,
    design: OneDesign,
    runs: Annotated[
        int,
        typer.Option(
            min=1,
            metavar="N",
            help="How many batteries to simulate. Each has its own seed, counting up from the "
            "design's key `seed`.",
        ),
    ] = 100,
    solver: InProcessSolver = "static",
    out: Out = None,
    overrides: Overrides = None,
    quick: Quick = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    from cellwright.steps import Options, take_campaign, take_comparison

    options = Options(
        solver=solver, overrides=overrides or [], quick=quick, jobs=jobs, scheduler=scheduler
    )
    take = take_campaign if context.info_name == "campaign" else take_comparison
    raise typer.Exit(take(design, runs, options, out))


for _name, _help in {
    "campaign": "Test a controller on many different simulated batteries.\n\n"
    "The controller runs in process, so timing and the serial link are not judged. Every run must "
    "pass. Finished runs are kept, and a larger --runs adds only the new seeds. The report is "
    "campaign.html in --out.",
    "compare": "Compare a design's control laws on the same batteries.\n\n"
    "The laws are the values of its key `law`, such as an MPC and its tuned rival CC-CV. "
    "Only the design's own law must pass. The report is compare.html in --out, and compare.svg "
    "shows every law on the battery where that law has its median result.",
}.items():
    app.command(_name, help=_help)(_on_many_plants)


@app.command()
def fmea(
    design: OneDesign,
    onsets_s: Annotated[
        list[float] | None,
        typer.Option(
            "--onset",
            metavar="SECONDS",
            help="A time at which the faults begin, in place of the usual times. Time 0 is always "
            "tried. Can be repeated.",
        ),
    ] = None,
    sizes: Annotated[
        list[str] | None,
        typer.Option(
            "--size",
            metavar="SENSOR=SIZE",
            help="The size of a sensor's bias and drift, as in voltage_V=0.05. Can be repeated.",
        ),
    ] = None,
    solver: InProcessSolver = "static",
    out: Out = None,
    overrides: Overrides = None,
    quick: Quick = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Find which sensor and actuator faults would harm the battery.

    This failure mode and effects analysis runs the controller once for each single fault. It
    fails on harm that the firmware could have prevented. The report is fmea.html in --out.
    """
    from cellwright.hil.fmea.cases import Plan
    from cellwright.steps import Options, take_fmea

    options = Options(
        solver=solver, overrides=overrides or [], quick=quick, jobs=jobs, scheduler=scheduler
    )
    raise typer.Exit(take_fmea(design, Plan.parse(onsets_s or [], sizes or []), options, out))


app.add_typer(cli_data.commands)
for _command in (*app.registered_commands, *cli_data.commands.registered_commands):
    _command.cls = Command


def main() -> None:
    arguments = [argument for argument in sys.argv[1:] if argument != "--debug"]
    debug = len(arguments) < len(sys.argv) - 1
    logging.basicConfig(format="%(message)s", level=logging.ERROR)
    logging.getLogger("cellwright").setLevel(logging.INFO)
    # The matrices here are small, and threads that spin only disturb the target's timing.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        app(arguments, prog_name="cellwright")
    except Exception as error:
        interrupts.check()
        if debug:
            raise
        print(f"Error: {sentence(error)}", file=sys.stderr)
        sys.exit(exit_status(error))
