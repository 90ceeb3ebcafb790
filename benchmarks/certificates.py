"""What certifying and checking cost, against the uncertified run.

python benchmarks/certificates.py
"""

import tempfile
from functools import partial
from pathlib import Path

from families import known
from judging import approximated
from measuring import at_most, finish, heading, row, timed, verified, warm_up
from models import MODELS

import spectrapoly as sp

PENCILS = (("ball", 0.05), ("ball", 0.004), ("elliptope", 0.0018), ("paraboloid", 0.02))


def main():
    warm_up()
    runs = [(name, eps, partial(sp.approximate, known(name), eps)) for name, eps in PENCILS]
    for name in ("npa_hardy", "mpc"):
        runs.append((name, MODELS[name].eps, partial(approximated, MODELS[name](), MODELS[name].eps)))
    columns = "float run s", "certify s", "ratio (target 15)", "check s", "file MB"
    heading("Certificates", "set", "ε", "facets", *columns)
    for name, eps, run in runs:
        plain = timed(run)[0]
        certify, result = timed(partial(run, certify=True), 3, budget=5)
        check = timed(partial(verified, result, exact=True), 3, budget=3)[0]
        with tempfile.TemporaryDirectory() as folder:
            sp.save(result, path := Path(folder) / "result.json")
            ratio = at_most(15, certify / plain, f"{name} at {eps}")
            row(name, eps, len(result.outer.b), plain, certify, ratio, check, path.stat().st_size / 1e6)


if __name__ == "__main__":
    main()
    finish()
