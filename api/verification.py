"""Checking a result."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from spectrapoly import backends
from spectrapoly.backends import Engine, Oracle
from spectrapoly.config import Source
from spectrapoly.core.driver.request import check_result
from spectrapoly.core.errors import InputError
from spectrapoly.core.evidence.claims import claim_of, prove
from spectrapoly.core.evidence.report import HOLDS, NOT_PROVABLE, REFUTED, Finding, Report, beside_request
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.ports.solver import Solver
from spectrapoly.core.results.result import Result, box_of, has_no_vertices, listed_part
from spectrapoly.core.sets.convex import lift_of, solvers
from spectrapoly.core.verification.findings import Verification
from spectrapoly.core.verification.unlisted import unlisted_report
from spectrapoly.options import settings_for
from spectrapoly.running import computing, rationals


def verify(
    result: Result, exact: bool = False, *, oracle: Oracle = None, engine: Engine = None, config: Source = None
) -> Report:
    """Check a result's containment, its ``eps`` and ``delta``, and its ``inner``, by fresh solves and the audit.

    Parameters
    ----------
    result : Result
    exact : bool
        Check its certificate in rational arithmetic instead, with no float and no solver. Only witnesses or directions
        that are not the certificate's own are still checked numerically.
    oracle, engine, config
        As for `approximate`.

    Returns
    -------
    Report
        A claim that fails is reported there, and raises no error.

    Examples
    --------
    >>> import spectrapoly as sp
    >>> interval = sp.Spectrahedron([[[1, 0], [0, 1]], [[0, 1], [1, 0]]])
    >>> sp.verify(sp.approximate(interval, 0.01, certify=True), exact=True).ok
    True
    """
    check_result(result)
    if listed_part(result) is not result:
        return _with_its_box(verify(listed_part(result), exact, oracle=oracle, engine=engine, config=config), result)
    if result.outer.dimension != result.set.dimension:
        raise InputError(f"the polyhedron has dimension {result.outer.dimension}, but the set {result.set.dimension}")
    settings = settings_for({"config": config, "oracle": oracle, "engine": engine})
    hull = backends.engine(settings.engine, settings)

    def numerical() -> Verification:
        return Verification(result, Solver(backends.oracle(settings.oracle, settings)), hull, rationals(hull))

    if has_no_vertices(result) and not exact:
        with computing():
            report = unlisted_report(result, {"oracle": oracle, "config": config})
    elif not exact:
        with computing():
            report = numerical().report()
    elif party := lift_of(result.set).trusted_party:
        return Report(
            *[Finding(NOT_PROVABLE, f"the answers of {party} cannot be proved, so there is no certificate")] * 5
        )
    elif result.certificate is None:
        return Report(
            *[Finding(NOT_PROVABLE, "the result has no certificate; make it with certify=True or --certify")] * 5
        )
    else:
        number, inner = backends.rational_type(), (result.witnesses, result.directions)
        claim = claim_of(result.set, result.outer, result.eps, result.delta, number, inner, result.scale)
        report = prove(claim, result.certificate, backends.exact_engine(hull), number)
        if report.inner.status == NOT_PROVABLE and not report.refuted:  # the certificate does not cover it
            with computing():
                report = replace(report, inner=numerical().inner())
    return beside_request(report, (result.error, result.delta), result.requested)


def _with_its_box(listed: Report, result: Result) -> Report:
    """The report on the listed polyhedron, with the box checked too. The result's eps follows from those two."""
    if listed.containment.status != HOLDS:
        return listed
    (low, high), axes = box_of(result).T, np.eye(result.set.dimension)
    reached, _ = solvers().support_bounds(result.set, np.vstack([-axes, axes]), {})
    if (beyond := reached > np.r_[-low, high] + tolerances.VERIFY * np.tile(high - low, 2)).any():
        return replace(listed, containment=Finding(REFUTED, f"facet {np.argmax(beyond)} cuts off points of the set"))
    return listed
