"""A coverage-guided fuzz of the parsers that are our own. Nothing but InputError may come out.

python benchmarks/fuzz.py [-max_total_time=SECONDS]

Needs the package atheris. An input's first byte chooses the parser.
"""

import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import atheris
import scipy.sparse  # noqa: F401 (loaded first, so that only our own code is instrumented)

with atheris.instrument_imports(include=["spectrapoly.adapters.formats", "spectrapoly.core.sets"]):
    from spectrapoly import InputError
    from spectrapoly.adapters.engines.sympy import Sympy
    from spectrapoly.adapters.formats import cbf_reader, cdd_text, json_text, sdpa, set_json, vlp
    from spectrapoly.adapters.integers import Integers

CBF = """VER\n4\nPOWCONES\n1 2\n2\n1\n2\nOBJSENSE\nMAX\nPSDVAR\n1\n2\nVAR\n3 2\nL+ 1\nF 2
INT\n1\n0\nPSDCON\n1\n2
CON\n21 8\n@0:POW 3\nQ 2\nQR 3\nEXP* 3
SVECPSD 3\nGMEAN 3\nONENORM 3\nL= 1
OBJACOORD\n1\n0 1.5\nFCOORD\n1\n0 0 1 0 2
ACOORD\n5\n2 0 1\n4 1 1\n12 2 -1\n16 1 3\n19 0 1\nBCOORD\n1\n0 1e3\nHCOORD\n1\n0 1 1 0 1\nDCOORD\n1\n0 0 0 1\n"""
CDD = "title\nlinearity 1 2\nnonnegative\nbegin\n2 3 rational\n0 1/2 0\n1 -1 -1\nend\nmaximize 0 1 1\nproject 1 2\n"
JSON = """{"version": 3, "sparse": {"variables": 2, "blocks": [{"size": 1, "entries": [[0, 0, 0, 2]]}],
"cones": [{"kind": "power", "exponents": [0.5], "entries": [[1, 0, "1/3"]]}]},
"names": ["a", "b"], "project": ["b"], "objective": [1]}"""
VLP = """c note\np vlp max 1 2 2 2 0 dualcone 2 3\na 1 1 1\na 1 2 .5\no 1 1 1\no 2 2 -1e1
k 1 1 2\nk 2 2 1\nk 1 2 1\nk 1 0 1\ni 1 d 1 2\nj 1 l 0\nj 2 s 3\ne\n"""
HULL = """{"version": 5, "sparse": {"variables": 2, "blocks": [{"size": 1, "entries": [[2, 0, 0, 1]]}]}, "function": 1,
"integers": [0], "model_objective": {"entries": [[0, 0, 1]]},
"variables": [{"name": "x", "real": [0, -1], "labels": [["a", "b"]]}]}"""
PARSERS = [
    (lambda text: vlp.decode(text, Sympy()), VLP),
    (lambda text: set_json.decode(json_text.parse(text)), HULL),
    (lambda text: cbf_reader.decode(text, Integers(relax=True)), CBF),
    (lambda text: cdd_text.decode(text, False), CDD),
    (lambda text: cdd_text.decode(text, True), CDD.replace("nonnegative", "hull")),
    (lambda text: sdpa.decode(text, Integers(relax=True)), "2\n2\n(2, -1)\n1 0\n0 1 1 2 -1\n1 2 1 1 1D0\n*INTEGER\n"),
    (lambda text: sdpa.decode(text, Integers(), is_dense=True), "1\n2\n2 -1\n1\n{{1, 0}, {0, 1}} {0}\n0 1 1 0 2\n"),
    (lambda text: set_json.decode(json_text.parse(text)), JSON),
]


def parse(data):
    if data:
        with suppress(InputError):
            PARSERS[data[0] % len(PARSERS)][0](data[1:].decode(errors="replace"))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as corpus:
        for number, (parser, text) in enumerate(PARSERS):
            parser(text)
            Path(corpus, str(number)).write_bytes(bytes([number]) + text.encode())
        atheris.Setup(
            [sys.argv[0], corpus, "-max_total_time=120", "-rss_limit_mb=1000", "-timeout=20", *sys.argv[1:]], parse
        )
        atheris.Fuzz()
