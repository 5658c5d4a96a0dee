"""Compare a design's control laws on the same batteries.

The laws are the values of its key `law`, such as an MPC and its tuned rival CC-CV. Only the
design's own law must pass. The report is compare.html in --out, and compare.svg shows every law on
the battery where that law has its median result.
"""

from dataclasses import replace

from cellwright.commands.shared.options import InProcess, OneDesign, Runs


def command(design: OneDesign, runs: Runs = 100, *, options: InProcess) -> int:
    from cellwright.commands.shared.steps import job_for
    from cellwright.commands.shared.summary import print_comparison
    from cellwright.common.storage import exclusive
    from cellwright.design.compare import laws_of, run_comparison

    own, jobs = job_for("compare", design, options), {}
    for law in laws_of(own.design):
        with_it = replace(options, overrides=[*(options.overrides or ()), f'law="{law}"'])
        jobs[law] = job_for("compare", design, with_it)
    with exclusive(own.out):
        jobs[own.design.settings.law].check_plant(runs)
        laws = {law: (job.design, job.tree) for law, job in jobs.items()}
        comparison = run_comparison(laws, own.design.settings.law, runs, own.out, own.executor)
    print_comparison(comparison, own.out / "compare.html")
    return int(comparison.verdict != "pass")
