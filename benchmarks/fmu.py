"""Every design is exported as an FMU of both versions, and driven through FMPy with the inputs of
its default run.

`thermal-track` also runs against a plant's FMU.
"""

import json
import shutil
from pathlib import Path
from typing import Any

import fmpy
from fmpy.validation import validate_fmu

from benchmarks.sheet import Sheet
from cellwright.design.catalogue import BUILT_IN
from cellwright.design.combined import Combined
from cellwright.design.files import load_design
from cellwright.hil.targets.catalogue import TARGETS
from cellwright.pipeline import Job
from tests.fmi import plants
from tests.fmi.driving import Importer, difference, in_process, rebuilt, same

_REBUILT_SHARE = 1e-3  # of an output's range: other flags round differently
_FAILS_AT_S = 600


def run(sheet: Sheet) -> None:
    shutil.rmtree(sheet.folder, ignore_errors=True)
    _controllers(sheet)
    for version in (3, 2):
        _plant(sheet, version)


def _job(design: Combined, out: Path) -> Job:
    return Job(design, TARGETS["native"], "static", out)


def _controllers(sheet: Sheet) -> None:
    rows, hosted = [], []
    for name in BUILT_IN:
        job = _job(load_design(name), sheet.folder / name)
        paths, controller = job.fmus(), job.controller
        samples, trace = in_process(job.design)
        for version, path in paths.items():
            folders = (job.out / f"{version}-{each}" for each in ("own", "other", "rebuilt"))
            own, other, again = folders
            half = len(samples) // 2
            with Importer(fmpy.extract(path, own)) as importer:
                importer.follow(samples[:half])
                halfway = importer.serialised()
            with Importer(own) as importer:
                found = importer.follow(samples)
            with Importer(fmpy.extract(path, other)) as importer:
                importer.resume(halfway)
                resumes = same(importer.follow(samples[half:]), found, slice(half, None))
            with Importer(rebuilt(path, again)) as importer:
                from_sources = difference(controller, importer.follow(samples), trace)
            fmpy.simulate_fmu(str(path))
            figures = len(validate_fmu(str(path))), difference(controller, found, trace)
            rows.append((name, f"{version}.0", len(samples), *figures, from_sources, resumes))
        if controller.law.weight_bytes:
            learned = in_process(job.design, host=True)[1]
            hosted.append(f"{name} {difference(controller, trace, learned):.2g}")
    header = "problems", "difference", "rebuilt: difference", "resumes exactly"
    sheet.say("A difference is the largest in an output, as a share of its range.\n")
    sheet.table(
        ("design", "FMI", "samples", *header),
        ([f"{each:.2g}" if isinstance(each, float) else each for each in row] for row in rows),
    )
    problems, own_share, rebuilt_share, resumed = ([row[i] for row in rows] for i in range(3, 7))
    sheet.target("fmpy validate finds nothing", not any(problems), f"{sum(problems)} problems")
    for claim, shares, most in (
        ("the FMU gives the outputs of the run in process", own_share, 1e-9),
        ("so does one rebuilt from its sources", rebuilt_share, _REBUILT_SHARE),
    ):
        met = all(each <= most for each in shares)
        sheet.target(f"{claim}, to {most:g}", met, f"{max(shares):.2g}")
    sheet.target("a serialised state resumes", all(resumed), f"{sum(resumed)} of {len(rows)}")
    sheet.say(f"- a host that trains the network changes the run by: {', '.join(hosted)}")


def _plant(sheet: Sheet, version: int) -> None:
    folder = sheet.folder / f"plant-{version}"
    path = plants.write_design(folder, version)

    def result(label: str, keys: dict[str, Any]) -> dict[str, Any]:
        _job(load_design(path, keys), folder / label).hil()
        return json.loads((folder / label / "result.json").read_text())

    found = result("healthy", {})
    error_K = found["metrics"]["rmse_after_3000s_K"]
    sheet.target(
        f"thermal-track passes HIL against a plant of FMI {version}.0",
        found["verdict"] == "pass",
        f"{found['verdict']}, {found['steps']} steps, RMSE after 3000 s {error_K:.3f} K",
    )
    for how in plants.FAILURES:
        found = result(how, plants.failing(how, _FAILS_AT_S) | {"plant_fmu.timeout_s": 5})
        said = " ".join(found["failures"])
        clear = found["verdict"] == "fail" and f"from {_FAILS_AT_S} s" in said
        sheet.target(f"its {how} in mid-run is written up", clear, said)
