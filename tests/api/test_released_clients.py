"""For each release, a program that was written against it, beside the files that it saved then."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT


@pytest.mark.parametrize("client", sorted(ROOT.glob("tests/released/*/client.py")), ids=lambda path: path.parent.name)
def test_it_keeps_working(client, monkeypatch):
    for module in ("cvxpy", "picos", "cdd", "plotly"):
        pytest.importorskip(module)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    done = subprocess.run([sys.executable, client], capture_output=True, text=True)
    assert done.returncode == 0 and "keeps working" in done.stdout, done.stderr[-2000:]
