"""The two examples of Dörfler's paper: the published figures beside ours.

python benchmarks/paper.py
"""

from functools import partial

from families import PUBLISHED, known
from measuring import heading, row, timed, verified, warm_up

import spectrapoly as sp

PUBLISHED_RAYS = 20


def ours(convex, eps, delta, size):
    cells = []
    for options in ({"method": "truncation", "oracle": "cvxopt"}, {}):
        seconds, result = timed(partial(sp.approximate, convex, eps, delta, **options), 3)
        cells.append(f"{verified(result).stats.solves} / {len(getattr(result.outer, size))} / {seconds:.3f}")
    return cells


def main():
    warm_up()
    heading("SDPs / vertices / seconds", "ε", "δ", "published", "`truncation` on `cvxopt`", "`adaptive`")
    for (eps, delta), figures in PUBLISHED.items():
        row(eps, delta, " / ".join(map(str, figures)), *ours(known("hyperbola_parabola"), eps, delta, "vertices"))
    heading("The PSD cone: SDPs / rays / seconds", "δ", "published", "`truncation` on `cvxopt`", "`adaptive`")
    row(0.1, f"{PUBLISHED_RAYS} rays", *ours(known("psd_cone"), 0.1, 0.1, "rays"))


if __name__ == "__main__":
    main()
