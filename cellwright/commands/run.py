"""Tune, build and test a design.

Steps that are already up to date are skipped. The test's report is report.html in --out.
"""

from cellwright.commands.shared.options import DesignName, Options


def command(design: DesignName, options: Options) -> int:
    from cellwright.commands.shared.steps import Job, Tested, take_step

    def test(job: Job) -> Tested:
        job.check_plant()
        job.deploy(options.probe)
        return job.hil(options.port, options.realtime)

    return take_step("run", design, options, test)
