"""Export the controller as a folder of C sources.

The folder is firmware/ in --out, and its README.md lists the signals and the memory. If you have
edited a file there, your version is kept as *.edited-* beside the new one.
"""

import logging

from cellwright.commands.shared.options import DesignName, Options

_log = logging.getLogger(__name__)


def command(design: DesignName, options: Options) -> int:
    from cellwright.commands.shared.steps import Job, take_step

    def export(job: Job) -> str:
        fmus = job.fmus() if options.fmu else {}
        lines = (f"FMU for FMI {version}.0: {path}" for version, path in fmus.items())
        tree = job.codegen()
        if job.tree.solver == "acados":
            _log.info("This tree needs acados and a heap. For plain C, add --solver static.")
        return "\n".join([f"Firmware tree: {tree}", *lines])

    return take_step("codegen", design, options, export)
