"""What a picture of four or more coordinates shows: parallel coordinates, or a matrix of pairs."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from spectrapoly.adapters.plotting.regions import title_of
from spectrapoly.adapters.plotting.scene import Picture, Scene, scene_of
from spectrapoly.core.errors import InputError
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.ports.engine import PolyhedronEngine
from spectrapoly.core.ports.oracle import SDPOracle

_MARGIN = 0.05  # of a range
_FINENESS = 4e-4  # of a panel, times the number of coordinates: about a pixel


@dataclass(frozen=True, eq=False)
class Points:
    """The efficient points of one front."""

    name: str | None
    colour: Any
    """None for a lone front, whose points are coloured by their first objective."""
    values: Array


@dataclass(frozen=True, eq=False)
class Fronts:
    title: str
    labels: list[str]
    ranges: Array
    is_maximised: Array
    groups: list[Points]
    marks: Array

    @property
    def padded(self) -> Array:
        return self.ranges + _MARGIN * np.ptp(self.ranges, axis=1)[:, None] * [-1, 1]


@dataclass(frozen=True, eq=False)
class Pairs:
    title: str
    labels: list[str]
    scenes: dict[tuple[int, int], Scene]
    """By the places of the coordinates across and up."""


def fronts_of(picture: Picture) -> Fronts:
    subjects, groups = picture.subjects, []
    for subject, name, colour in zip(subjects, picture.names(), picture.colours(), strict=True):
        if subject.front is None:
            raise InputError("parallel coordinates show the points of a front; take kind='pairs' for other sets")
        groups.append(Points(name, colour, subject.front.points[:, subject.chosen]))
    values = np.vstack([picture.shown_marks, *(group.values for group in groups)])
    ranges = picture.given_window() if picture.window is not None else np.c_[values.min(axis=0), values.max(axis=0)]
    is_flat = np.ptp(ranges, axis=1) <= 1e-9 * abs(ranges).max(axis=1)
    ranges[is_flat] += np.where(ranges[is_flat] != 0, _MARGIN * abs(ranges[is_flat]), 1.0) * [-1, 1]
    first = subjects[0].front
    assert first is not None
    is_maximised = first._origin.trade_off.signs[subjects[0].chosen] < 0
    title = f"{len(first.points)} efficient points. {subjects[0].bounds}" if len(subjects) == 1 else ""
    return Fronts(picture.titled(title), picture.axis_labels(), ranges, is_maximised, groups, picture.shown_marks)


def pairs_of(picture: Picture, oracle: SDPOracle, engine: PolyhedronEngine) -> Pairs:
    """Each coordinate has one range in all of its panels. Bounded results must have been replaced by regions."""
    labels, k = picture.axis_labels(), len(picture.subjects[0].chosen)
    pictures = {}
    for across, up in zip(*np.triu_indices(k, 1), strict=True):
        subjects = [replace(s, coordinates=[s.chosen[across], s.chosen[up]]) for s in picture.subjects]
        pictures[int(across), int(up)] = replace(picture, subjects=subjects, labels=[labels[across], labels[up]])
    if picture.window is None:
        alone = [
            [replace(s, coordinates=[s.chosen[i]]).shapes(engine).window()[0] for s in picture.subjects]
            for i in range(k)
        ]
        window = np.c_[np.min(alone, axis=1)[:, 0], np.max(alone, axis=1)[:, 1]]
    else:
        window = picture.given_window()
    scenes = {
        pair: scene_of(replace(own, window=window[list(pair)]), oracle, engine, _FINENESS * k)
        for pair, own in pictures.items()
    }
    by_subject = zip(*(scene.layers for scene in scenes.values()), strict=True)
    title = title_of(picture.names(), [[layer.parts for layer in layers if layer.parts] for layers in by_subject])
    if len(picture.subjects) == 1 and picture.subjects[0].bounds:
        title = f"{picture.subjects[0].bounds}, before projection"
    return Pairs(picture.titled(title), labels, scenes)
