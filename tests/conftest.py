import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")

import pytest
from hypothesis import settings

from cellwright.design.files import load_design

settings.register_profile("quick", max_examples=60, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def track():
    return load_design("thermal-track", {"learning": "off"})


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    """In CI everything is installed, so only the lack of third parties' data excuses a test."""
    report = yield
    if report.skipped and os.environ.get("CI") and "data folder" not in str(report.longrepr):
        report.outcome = "failed"
    return report
