"""What a result shows of itself: its main figures, the lines that are printed, and advice on its tolerance."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from spectrapoly.core.errors import counted
from spectrapoly.core.evidence.report import rounded_up
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.results.trade_off import NO_EFFICIENT_POINT, TradeOff, gains_for_ever
from spectrapoly.core.results.yardsticks import Yardsticks
from spectrapoly.core.sets.convex import lift_of

if TYPE_CHECKING:
    from spectrapoly.core.results.result import Result


def figures_of(result: Result) -> dict[str, Any]:
    """The plain values of `Result.summary`. The count of vertices is None if they are too many to list."""
    outer = result.outer
    figures: dict[str, Any] = {"dimension": outer.dimension, "vertices": None, "rays": 0, "lines": 0}
    if result._listed is None and result._unlisted_error is None:
        figures |= {"vertices": len(outer.vertices), "rays": len(outer.rays), "lines": len(outer.lines)}
    figures |= {
        "inequalities": len(outer.b),
        "eps": result.eps,
        "delta": result.delta,
        "converged": result.converged,
        "reason": result.reason,
        "perturbation": result.perturbation,
    }
    if (measure := result._intent.measure) is not None:
        figures["pair_error" if measure.share is None else "typical_error"] = result.error
        if measure.share is not None:
            figures |= {"share": measure.share, "confidence": 0.99}
    if result._scale is not None:
        figures["scale"] = result._scale.tolist()
    figures |= {"audited": result.audited, "certified": result.certificate is not None, **vars(result.stats)}
    if note := _note_on_eps(result):
        figures["note"] = note
    return figures


def printed_rows(result: Result) -> list[tuple[str, str]]:
    """A label and a text for each line of a printed result."""
    figures = figures_of(result)
    if figures["vertices"] is None:
        sizes = f"{_counts(figures, 'inequalities')}; the vertices are not listed"
    else:
        sizes = _counts(figures, "vertices", "rays", "lines", "inequalities")
    rows = [] if result._trade_off is None else _rows_of_a_front(result, result._trade_off)
    rows += [
        ("polyhedron", sizes),
        *_rows_of_the_error(result),
        ("delta", f"≤ {rounded_up(result.delta)} (asked for {result.requested[1]:g})"),
    ]
    if result._scale is not None:
        rows.append(("scale", ", ".join(f"{size:.4g}" for size in result._scale) + " (the units of both bounds)"))
    means = "method {method}, oracle {oracle}, engine {engine}".format(**figures)
    rows += [
        ("converged", "yes" if result.converged else f"no: {result.reason}"),
        ("run", f"{_counts(figures, 'solves', 'queries')}, {result.stats.seconds:.3g} s ({means})"),
    ]
    if result.perturbation:
        change = rounded_up(result.perturbation, 2)
        rows.append(("holds for", f"nearby data only: each coefficient may differ from yours by a relative {change}"))
    if not result.audited:
        rows.append(("audited", f"no: the answers of {lift_of(result.set).trusted_party} are not verified"))
    if result.reason and result.converged:
        rows.append(("note", result.reason))
    if "note" in figures:
        rows.append(("note", figures["note"]))
    if result.stats.takeovers:
        hulls = counted(result.stats.takeovers, "convex hulls")
        rows.append(("note", f"{result.stats.engine} failed on {hulls}, which another engine computed"))
    if result.certificate is not None:
        rows.append(("certificate", "attached"))
    return rows


def _counts(figures: dict[str, Any], *names: str) -> str:
    return ", ".join(counted(figures[name], name) for name in names)


def _rows_of_the_error(result: Result) -> list[tuple[str, str]]:
    measure, asked = result._intent.measure, f"(asked for {result.requested[0]:g})"
    if measure is None:
        return [("eps", f"≤ {rounded_up(result.eps)} {asked}")]
    return [
        ("error", f"≤ {rounded_up(result.error)} {asked} {measure.description}"),
        ("eps", f"≤ {rounded_up(result.eps)} in the worst case, for all coordinates at once"),
    ]


def _rows_of_a_front(result: Result, front: TradeOff) -> list[tuple[str, str]]:
    count = len(front.samples.points)
    lists_none = not count and len(result.witnesses)
    has_none = lists_none and gains_for_ever(front.rays, result.directions, result.outer.to_float().lines)
    rows = [("front", NO_EFFICIENT_POINT if has_none else counted(count, "efficient points"))]
    if front.bounds is not None:
        rows.append(("only within", f"{front.described(front.bounds)}; all below is about this part alone"))
    return rows


def _note_on_eps(result: Result) -> str:
    """Advice if the eps that was asked for exceeds a coordinate's whole range, which it then cannot resolve."""
    has_own_units = result._intent.units != "given"
    if has_own_units or not result.converged or result._listed is not None or not result.requested[0]:
        return ""
    if result._unlisted_error is not None:
        return ""
    if result._trade_off is None:
        return _note_on_a_set(result)
    return _note_on_a_front(result, result._trade_off)


def _note_on_a_set(result: Result) -> str:
    outer, names = result.outer.to_float(), result.set.names or ("",) * result.set.dimension
    names = tuple(name or f"coordinate {i}" for i, name in enumerate(names))
    endless = unit(np.vstack([result.directions, outer.lines]) / result.scale)
    is_bounded = (abs(endless) <= tolerances.CLEAR).all(axis=0)
    is_unresolved = _is_unresolved(result, np.asarray(result.witnesses, dtype=float), np.ptp(outer.vertices, axis=0))
    return _advice_on_ranges(names, is_unresolved & is_bounded)


def _note_on_a_front(result: Result, front: TradeOff) -> str:
    """An unbounded front has no range, so there the values at its end count too."""
    names, errors = front.shown_names, result.eps * result.scale
    if not len(front.samples.points):
        return ""
    if advice := _advice_on_ranges(names, _is_unresolved(result, front.samples.points, errors)):
        return advice
    yardsticks = Yardsticks(front, result.outer.to_float(), result.scale, result.requested[0])
    if not yardsticks.is_unbounded:
        return ""
    unresolved = [names[i] for i in np.flatnonzero(yardsticks.sizes_at_the_end() < errors)]
    if not unresolved:
        return ""
    return (
        f"eps exceeds the value of {' and '.join(unresolved)} at the end of this unbounded front; "
        'scale="auto" measures each objective by its range near that end'
    )


def _is_unresolved(result: Result, points: Array, possible_ranges: Array) -> Array:
    """Which coordinates may vary by more than rounding, but vary by less than eps on the points."""
    ranges, tolerance = np.ptp(points, axis=0), result.requested[0] * result.scale
    rounding = tolerances.NEARBY * np.maximum(abs(points).max(axis=0), np.minimum(tolerance, ranges.max()))
    return (np.maximum(ranges, possible_ranges) > rounding) & (ranges < tolerance)


def _advice_on_ranges(names: tuple[str, ...], is_unresolved: Array) -> str:
    if not is_unresolved.any():
        return ""
    listed = " and ".join(names[i] for i in np.flatnonzero(is_unresolved))
    advice = 'scale="auto" measures each coordinate by its own range'
    return f"eps exceeds the whole range found for {listed}; {advice}"
