"""Test a controller on many different simulated batteries.

The controller runs in process, so timing and the serial link are not judged. Every run must pass.
Finished runs are kept, and a larger --runs adds only the new seeds. The report is campaign.html in
--out.
"""

from cellwright.commands.shared.options import InProcess, OneDesign, Runs


def command(design: OneDesign, runs: Runs = 100, *, options: InProcess) -> int:
    from cellwright.commands.shared.steps import working
    from cellwright.commands.shared.summary import print_campaign

    with working("campaign", design, options) as job:
        job.check_plant(runs)
        campaign = job.campaign(runs)
    print_campaign(campaign, job.out / "campaign.html")
    return int(campaign.verdict != "pass")
