import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")

import pytest
from hypothesis import settings

from cellwright.codegen import tools
from cellwright.common.storage import cache_root
from cellwright.design.files import load_design
from cellwright.hil.report import pages

pytest.register_assert_rewrite(
    "tests.firmware.protection_scenes", "tests.firmware.protection_stage"
)

# Most trees here differ from another in one file.
if ccache := tools.locate("ccache"):
    os.environ["CMAKE_C_COMPILER_LAUNCHER"] = ccache
    os.environ["CCACHE_DIR"] = str(cache_root() / "ccache")
    os.environ["CCACHE_BASEDIR"] = str(cache_root())
    os.environ["CCACHE_NOHASHDIR"] = "1"

settings.register_profile("quick", max_examples=60, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture(autouse=True)
def undrawn_charts(monkeypatch):
    """Drawing is slow. The tests that run the command draw them, for every design."""
    monkeypatch.setattr(pages, "to_svg", lambda chart: b"")


@pytest.fixture(scope="session")
def track():
    return load_design("thermal-track", {"learning": "off"})


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    """In CI all is installed but third parties' data, and PyFMI where there is no micromamba."""
    report = yield
    excused = any(each in str(report.longrepr) for each in ("data folder", "PyFMI is absent"))
    if report.skipped and os.environ.get("CI") and not excused:
        report.outcome = "failed"
    return report
