"""The command line. Heavy imports wait until a command needs them, so --help is quick."""

import logging
import os
import signal
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cellwright import __version__, cli_data
from cellwright.codegen.errors import InputError, ToolError

if TYPE_CHECKING:
    from cellwright.pipeline import Job

_INTERRUPTED = 130

app = typer.Typer(
    help="Battery controllers from a design file to firmware, judged in the loop.\n\n"
    "Exit status: 0 pass; 1 the verdict is fail; 2 bad input; 3 a tool, the target or the link "
    "is not usable. --debug, anywhere on the line, shows tracebacks.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

DesignName = Annotated[
    str, typer.Argument(metavar="DESIGN", help="A built-in name or a TOML file.")
]
TargetName = Annotated[
    str | None, typer.Option("--target", help="Default: native. With design, trials run on it.")
]
Solver = Annotated[str | None, typer.Option(help="acados or static; default: the target's.")]
Port = Annotated[str | None, typer.Option(help="The serial port of a target that is running.")]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Default: build/DESIGN.")]
Overrides = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Change a design key.")
]
Quick = Annotated[bool, typer.Option("--quick", help="Shrink tuning budgets.")]
Realtime = Annotated[bool, typer.Option("--realtime", help="Pace the run by the wall clock.")]
Jobs = Annotated[int | None, typer.Option(min=1, help="Local workers; default: one a core.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Work on this Dask cluster instead.")
]

_STEPS = {
    "design": "Check a design, and tune it if it has anything to tune.",
    "codegen": "Export the firmware tree.",
    "build": "Compile the firmware tree into firmware.elf.",
    "flash": "Build the image and write it to the board.",
    "hil": "Test the image last built, or the one behind --port, against the plant.",
    "run": "Do whichever earlier steps are out of date, then hil.",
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
    from cellwright.hil.targets import TARGETS

    print("Designs")
    for name, entry in BUILT_IN.items():
        print(f"  {name:<19}{entry.sample_time_s:>4g} s  {entry.summary}")
    print("Targets")
    for name, target in TARGETS.items():
        print(f"  {name:<19}{target.summary} ({', '.join(target.solvers)})")


@app.command()
def doctor(
    acados_root: Annotated[
        str | None,
        typer.Option(metavar="TARGET", help="Only get acados for TARGET, and print where it is."),
    ] = None,
) -> None:
    """Say what is present, what is missing and how to get it."""
    from cellwright.codegen.acados.provision import provision
    from cellwright.doctor import examine
    from cellwright.hil.targets import find_target

    if acados_root is not None:
        print(provision(find_target(acados_root).toolchain.machine) / "install")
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
    name: Annotated[str, typer.Argument(metavar="NAME", help="The file to write, NAME.toml.")],
    design: Annotated[
        str | None, typer.Option(help="The design to build on; default: NAME, or thermal-track.")
    ] = None,
) -> None:
    """Write a commented design file to start from."""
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
    probe: Annotated[str | None, typer.Option(help="Which debug probe, if several.")] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    job = _job(design, target or "native", solver, out, overrides, quick, jobs, scheduler)
    step = context.info_name
    if step == "design":
        job.trials_on_target, job.port = target is not None, port
        folder = job.tune()
        print(f"Artifacts: {folder}" if folder else f"{design} is valid, and has nothing to tune.")
    elif step == "codegen":
        print(f"Firmware tree: {job.codegen()}")
    elif step == "build":
        print(f"Image: {job.build()}")
    elif step == "flash":
        print(f"Flashed: {job.flash(probe)}")
    else:
        job.target.check_port(port)
        if step == "run" and job.target.pyocd_target:
            job.flash(probe)
        elif step == "run":
            job.build()
        raise typer.Exit(_judge(job, port, realtime))


for _name, _help in _STEPS.items():
    app.command(_name, help=_help)(_step)


@app.command()
def campaign(
    design: DesignName,
    runs: Annotated[int, typer.Option(min=1, help="Seeds, from the design's own upward.")] = 100,
    solver: Annotated[str, typer.Option(help="acados or static.")] = "static",
    out: Out = None,
    overrides: Overrides = None,
    quick: Quick = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Run the compiled controller against many seeded plants."""
    from cellwright.summary import print_campaign

    job = _job(design, "native", solver, out, overrides, quick, jobs, scheduler)
    found = job.campaign(runs)
    print_campaign(found, job.out / "campaign.html")
    raise typer.Exit(int(found.passes < runs))


app.add_typer(cli_data.commands)


def _job(
    source: str,
    target_name: str,
    solver: str | None,
    out: Path | None,
    overrides: list[str] | None,
    quick: bool,
    jobs: int | None,
    scheduler: str | None,
) -> "Job":
    from cellwright.design.files import load_design, parse_overrides
    from cellwright.hil.executor import Executor
    from cellwright.hil.targets import find_target
    from cellwright.pipeline import Job

    target = find_target(target_name)
    design = load_design(source, parse_overrides(overrides or []))
    design.quick = quick
    out = out or Path("build") / Path(source).stem
    if blocker := next((path for path in (out, *out.parents) if path.is_file()), None):
        raise InputError(f"--out must be a folder, and {blocker} is a file.")
    return Job(design, target, target.solver(solver), out, Executor(jobs, scheduler))


def _judge(job: "Job", port: str | None, realtime: bool) -> int:
    from cellwright.summary import print_result

    result, cut_short = job.hil(port, realtime)
    print_result(result, job.out / "report.html")
    if cut_short is not None:
        raise cut_short
    return int(result.verdict != "pass")


def main() -> None:
    arguments = [argument for argument in sys.argv[1:] if argument != "--debug"]
    debug = len(arguments) < len(sys.argv) - 1
    logging.basicConfig(format="%(message)s", level=logging.ERROR)
    logging.getLogger("cellwright").setLevel(logging.INFO)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that a run is written up
    # The matrices here are small, and threads that spin only disturb the target's timing.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        app(arguments, prog_name="cellwright")
    except KeyboardInterrupt:
        sys.exit(_INTERRUPTED)
    except Exception as error:
        if debug:
            raise
        print(f"Error: {_sentence(error)}", file=sys.stderr)
        sys.exit(getattr(error, "exit_status", ToolError.exit_status))


def _sentence(error: Exception) -> str:
    if hasattr(error, "exit_status"):
        return str(error)
    if isinstance(error, OSError):
        place = f" ({error.filename})" if error.filename else ""
        return f"{error.strerror or error}{place}. Put that right and run the command again."
    return f"{type(error).__name__}: {error}. This is unexpected; --debug shows where."
