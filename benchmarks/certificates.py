"""What certifying and checking cost, against the uncertified run.

python benchmarks/certificates.py
"""

import tempfile
from functools import partial
from pathlib import Path

from families import known
from measuring import heading, row, timed, verified, warm_up

import spectrapoly as sp

RUNS = (("ball", 0.05), ("ball", 0.0042), ("elliptope", 0.0018), ("paraboloid", 0.02))


def main():
    warm_up()
    columns = "float run s", "certify s", "check s", "check ÷ float run", "check on `cdd-gmp` s", "file MB"
    heading("Certificates", "set", "ε", "facets", *columns)
    for name, eps in RUNS:
        plain, result = timed(partial(sp.approximate, known(name), eps))
        verified(result)
        certify, result = timed(partial(sp.approximate, known(name), eps, certify=True), 3, budget=5)
        check = timed(partial(verified, result, exact=True), 3, budget=5)[0]
        on_cdd = timed(partial(verified, result, exact=True, engine="cdd-gmp"), 3, budget=5)[0]
        with tempfile.TemporaryDirectory() as folder:
            sp.save(result, path := Path(folder) / "result.json")
            row(name, eps, len(result.outer.b), plain, certify, check, check / plain, on_cdd, path.stat().st_size / 1e6)


if __name__ == "__main__":
    main()
