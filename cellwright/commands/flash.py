"""Build the firmware and write it to a board."""

from cellwright.commands.shared.options import DesignName, Options


def command(design: DesignName, options: Options) -> int:
    from cellwright.commands.shared.steps import take_step

    return take_step("flash", design, options, lambda job: f"Flashed: {job.flash(options.probe)}")
