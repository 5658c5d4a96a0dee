"""`charge-fast` runs on `qemu-m4` in single precision, and under each single fault of `fmea`.

The RAM includes the serial link and the reserved stack. An anode below −25 mV counts as harm.
"""

from benchmarks.fast_charge import job_of
from benchmarks.sheet import Sheet
from cellwright.hil.fmea.cases import Plan

_RAM_KIB = {"mpc": 128, "policy": 48}
_ANODE = "anode_potential_V"


def run(sheet: Sheet) -> None:
    for law, most_KiB in _RAM_KIB.items():
        job = job_of(sheet, law, "qemu-m4", law=law)
        job.deploy()
        result = job.hil()[0]
        KiB = {
            name: result.memory[f"{name}_bytes"] / 1024 for name in ("ram", "flash", "stack_used")
        }
        counted = result.timing.instructions
        assert counted
        figures = ", ".join(f"{name} {size:.1f} KiB" for name, size in KiB.items())
        figures += f"; {counted.p50:,.0f} instructions at the median, {counted.max:,.0f} at worst"
        met = result.verdict == "pass" and KiB["ram"] <= most_KiB
        sheet.target(
            f"{law} passes on qemu-m4 in {most_KiB} KiB", met, f"{result.verdict}, {figures}"
        )

        fmea = job_of(sheet, law, law=law).fmea(Plan())
        sheet.target(f"fmea finds no harm with {law}", fmea.verdict == "pass", fmea.headline)
        rows = [
            [row.label, row.beyond_software or "", f"{1e3 * row.extreme(_ANODE).value:.0f}"]
            for row in fmea.unseen()[_ANODE]
        ]
        sheet.table(("the worst fault of each kind", "beyond software", "anode (mV)"), rows)
