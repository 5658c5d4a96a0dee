"""Find which sensor and actuator faults would harm the battery.

This failure mode and effects analysis runs the controller once for each single fault. It
fails on harm that the firmware could have prevented. The report is fmea.html in --out.
"""

from typing import Annotated

import typer

from cellwright.commands.shared.options import InProcess, OneDesign


def command(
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
    *,
    options: InProcess,
) -> int:
    from cellwright.commands.shared.steps import working
    from cellwright.commands.shared.summary import print_fmea
    from cellwright.hil.fmea.cases import Plan

    plan = Plan.parse(onsets_s or [], sizes or [])
    with working("fmea", design, options) as job:
        job.check_plant()
        fmea = job.fmea(plan)
    print_fmea(fmea, job.out / "fmea.html")
    return int(fmea.verdict != "pass")
