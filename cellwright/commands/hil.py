"""Test firmware that is already built.

The firmware controls a simulated battery over a serial link, as in any hardware-in-the-loop test.
It is the one last built in --out, or the one that runs behind --port. It builds only if there is
no image.
"""

from cellwright.commands.shared.options import DesignName, Options


def command(design: DesignName, options: Options) -> int:
    from cellwright.commands.shared.steps import Job, Tested, take_step

    def test(job: Job) -> Tested:
        job.check_plant()
        return job.hil(options.port, options.realtime)

    return take_step("hil", design, options, test)
