"""Check a design, and tune it if it needs tuning."""

from cellwright.commands.shared.options import DesignName, Options


def command(design: DesignName, options: Options) -> int:
    from cellwright.commands.shared.steps import Job, take_step

    def tune(job: Job) -> str:
        job.trials_on_target, job.port = options.target is not None, options.port
        job.check_plant()
        folder = job.tune()
        name = job.controller.name  # making the controller checks what the keys alone cannot
        return f"Artifacts: {folder}" if folder else f"{name} is valid, and has nothing to tune."

    return take_step("design", design, options, tune)
