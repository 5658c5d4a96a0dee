"""Export the C sources and compile them into firmware.elf."""

from cellwright.commands.shared.options import DesignName, Options


def command(design: DesignName, options: Options) -> int:
    from cellwright.commands.shared.steps import take_step

    return take_step("build", design, options, lambda job: f"Image: {job.build()}")
