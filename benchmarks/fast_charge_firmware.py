"""`charge-fast` runs on `qemu-m4` in single precision, and under each single fault of `fmea`.

The RAM includes the serial link and the reserved stack. An anode below −5 mV for 30 s in all, or
below −25 mV at any time, counts as harm. The capped station gives 6 A at most. The pack has only
the faults that firmware must survive.
"""

from typing import Any

from benchmarks.fast_charge import OURS, job_of
from benchmarks.sheet import Sheet
from cellwright.hil.fmea.cases import Case, Plan

_RAM_KIB = 64
_ANODE = "anode_potential_V"
_STATIONS = {"an obedient": {}, "a capped": {"station.cap_A": 6.0}}


class MustSurvive(Plan):
    def is_excused(self, case: Case) -> bool:
        from_the_start = case.fault == "bias" and not case.onset_s
        return case.part == "actuator" or case.fault == "drift" or from_the_start

    def cases(self, *given: Any) -> list[Case]:
        return [each for each in super().cases(*given) if not self.is_excused(each)]


def run(sheet: Sheet) -> None:
    for law in OURS:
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
        met = result.verdict == "pass" and KiB["ram"] <= _RAM_KIB
        sheet.target(
            f"{law} passes on qemu-m4 in {_RAM_KIB} KiB", met, f"{result.verdict}, {figures}"
        )

    for law, series in (("mpc", 1), ("policy", 1), ("mpc", 12)):
        for station, keys in _STATIONS.items():
            plan = Plan() if (law, series, keys) == ("mpc", 1, {}) else MustSurvive()
            fmea = job_of(sheet, law, law=law, series=series, **keys).fmea(plan)
            held = [row for row in fmea.rows if not row.beyond_software and row.part != "law"]
            least_mV = 1e3 * min(row.extreme(_ANODE).value for row in held)
            harmful = [f"{row.label} at {row.onset_s:g} s" for row in fmea.preventable_harm()]
            found = f"harm in {len(harmful)} of {len(held)} cases; lowest anode {least_mV:.1f} mV"
            what = "a cell" if series == 1 else f"a pack of {series}"
            claim = f"fmea finds no harm to {what} with {law}, at {station} station"
            sheet.at_most(claim, len(harmful) + len(fmea.failures), 0, "; ".join([found, *harmful]))
            if type(plan) is Plan:
                rows = [
                    [row.label, row.beyond_software or "", f"{1e3 * row.extreme(_ANODE).value:.0f}"]
                    for row in (*fmea.unseen()[_ANODE], *fmea.hostile())
                ]
                sheet.table(("the worst fault of each kind", "beyond software", "anode (mV)"), rows)
