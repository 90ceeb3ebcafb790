import gc
import os

import pytest


def pytest_collection_finish():
    """The imported packages hold millions of objects, which every full garbage collection would go through again."""
    gc.freeze()


@pytest.fixture(autouse=True)
def clean_surroundings(tmp_path, monkeypatch):
    """Each test runs in an empty folder, away from any configuration."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    for name in [name for name in os.environ if name.startswith("SPECTRAPOLY_")]:
        monkeypatch.delenv(name)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(call):
    """With REQUIRE_EXTRAS set, as in CI, only a missing MOSEK licence or SDPLIB folder excuses a test."""
    report = yield
    excused = any(word in str(report.longrepr) for word in ("licence", "SDPLIB"))
    if report.skipped and os.environ.get("REQUIRE_EXTRAS") and not excused:
        report.outcome, report.longrepr = "failed", f"skipped although all extras are required: {call.excinfo.value}"
    return report
