"""Numbers as users give them, taken exactly."""

from __future__ import annotations

import math
import numbers
import re
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spectrapoly.core.errors import InputError

Array = NDArray[Any]

LONGEST_NUMBER = 4000
"""Characters in one number. Python converts no integer of more than 4300 digits."""

_EXPONENT = re.compile(r"[eE]([+-]?[\d_]+)$")
_LARGEST_EXPONENT = 400
_LARGEST = 1e150  # squares must not overflow
_SHORT_BITS = 40  # a rounding leaves the last 13 bits of a double empty once in 8,000 times


class Stated(float):
    """A double that stands for a number in a file, which is what a proof must be about."""

    exact: Fraction

    @staticmethod
    def of(exact: Fraction) -> Stated:
        stated = Stated(exact)
        stated.exact = exact
        return stated


def rational(value: Any, where: str) -> Fraction:
    """The exact value of an integer, float, fraction, decimal or a string such as ``"1/3"``."""
    if type(value) is Fraction:
        return value
    if isinstance(value, list | tuple | dict):
        raise InputError(f"{where} must be one number, not a {type(value).__name__}")
    try:
        if isinstance(value, str | Decimal):
            return _parse(str(value).strip(), where)
        if isinstance(value, bool | np.bool_):
            raise TypeError
        if isinstance(value, numbers.Rational):
            return Fraction(int(value.numerator), int(value.denominator))
        return Fraction(*(value if isinstance(value, np.longdouble) else float(value)).as_integer_ratio())
    except InputError:
        raise
    except (TypeError, ValueError, OverflowError, ZeroDivisionError):
        raise InputError(f"{where} is {str(value)[:40]!r}, which is not a finite real number") from None


def _parse(text: str, where: str) -> Fraction:
    if len(text) > LONGEST_NUMBER:
        raise InputError(f"{where} has more than {LONGEST_NUMBER} characters")
    exponent = _EXPONENT.search(text)
    if exponent and abs(int(exponent[1])) > _LARGEST_EXPONENT:
        raise InputError(f"{where} is {text[:40]}: the exponent is beyond ±{_LARGEST_EXPONENT}")
    return Fraction(text)


def exact_array(values: Any, name: str) -> Array:
    """An array that holds ``values`` exactly: of doubles where they suffice, else of Fractions."""
    if hasattr(values, "toarray"):
        values = values.toarray()
    if isinstance(values, dict):
        raise InputError(f"{name} must be a list or an array of numbers, and not a dict")
    if np.ma.is_masked(values):
        raise InputError(f"{name} has masked entries; fill them, or leave their rows out")
    if isinstance(values, np.ndarray) and values.dtype.kind == "f" and values.dtype.itemsize <= 8:
        array = np.array(values, dtype=float)
    else:
        try:
            given = np.array(values, dtype=object)
        except ValueError:
            raise InputError(f"{name} is ragged: its rows differ in length") from None
        array = given.astype(float) if _are_doubles(given) else _rationals(given, name)
    floats = array if array.dtype != object else _nearest_doubles(array)
    if len(bad := np.argwhere(~(abs(np.atleast_1d(floats)) <= _LARGEST))):
        raise InputError(f"{name}{bad[0].tolist()} is not a finite number of size at most {_LARGEST:g}")
    return (
        floats
        if floats is array or all(x == y for x, y in zip(array.flat, floats.ravel().tolist(), strict=True))
        else array
    )


def checked_vectors(values: Any, dimension: int, name: str) -> Array:
    """One vector or many, as exact rows."""
    vectors = np.atleast_2d(exact_array(values, name))
    if vectors.ndim != 2 or vectors.shape[1] != dimension:
        given = vectors.shape[1] if vectors.ndim == 2 else f"the shape {vectors.shape}"
        raise InputError(f"{name} must have {dimension} coordinates, not {given}")
    return vectors


def checked_list(values: Any, name: str, least: int = 1) -> list[Any]:
    """A user's sequence of at least so many items."""
    if isinstance(values, str | bytes | dict) or not np.iterable(values):
        raise InputError(f"{name} must be a list, not {type(values).__name__}")
    items = list(values)
    if len(items) < least:
        raise InputError(f"{name} must be a list of at least {least}")
    return items


def irrationals_in(values: Any) -> tuple[str, ...]:
    """The symbolic constants among nested lists and arrays that reading them rounds, such as SymPy's sqrt(2)."""
    if getattr(values, "is_number", False):
        return () if values.is_Rational or values.is_Float else (str(values),)
    holds_objects = getattr(values, "dtype", None) == np.dtype(object) or getattr(values, "is_Matrix", False)
    if holds_objects:
        values = np.ravel(values).tolist()
    if not isinstance(values, list | tuple):
        return ()
    items = (item for item in values if not isinstance(item, int | float))
    return tuple(dict.fromkeys(name for item in items for name in irrationals_in(item)))


def _nearest_doubles(exact: Array) -> Array:
    try:
        return exact.astype(float)
    except OverflowError:
        return np.where(abs(exact) <= _LARGEST, 0.0, np.inf)


def _are_doubles(given: Array) -> bool:
    return all(type(x) is float or (type(x) is int and abs(x) <= 2**53) for x in given.flat)


def _rationals(given: Array, name: str) -> Array:
    array = np.empty(given.shape, dtype=object)
    for index, value in np.ndenumerate(given):
        if isinstance(value, list | tuple | np.ndarray):
            raise InputError(f"{name} is ragged: its rows differ in length")
        if type(value) is Fraction or (type(value) is int and not value):
            array[index] = value
        elif isinstance(value, numbers.Rational) and not isinstance(value, bool):
            array[index] = fraction(value)
        else:
            array[index] = rational(value, f"{name}{list(index) if index else ''}")
    return array


def fractions(array: Any) -> Array:
    """The same numbers as Fractions."""
    given = np.asarray(array)
    return np.array(list(map(fraction, given.ravel().tolist())), dtype=object).reshape(given.shape)


def fraction(value: Any) -> Fraction:
    """The number as a Fraction of Python's integers. GMP's numbers would leave their own in it."""
    if type(value) is Fraction:
        return value
    return Fraction(value) if isinstance(value, int | float) else Fraction(int(value.numerator), int(value.denominator))


def integers(rows: Array) -> Array:
    """Each row scaled by a positive number to coprime integers."""
    scaled = np.empty(rows.shape, dtype=object)
    for i, row in enumerate(rows.tolist()):
        ratios = [x.as_integer_ratio() for x in row]
        common = math.lcm(*(q for _, q in ratios))
        whole = [int(p * (common // q)) for p, q in ratios]
        divisor = math.gcd(*whole) or 1
        scaled[i] = [x // divisor for x in whole]
    return scaled


def positive(value: Any, name: str) -> float:
    """``value`` as a float, if it is a positive number."""
    exact = rational(value, name)
    if not 0 < exact < _LARGEST or float(exact) == 0:
        raise InputError(f"{name} must be a positive number, not {value}")
    return float(exact)


def count(value: Any, name: str, least: int = 1) -> int:
    """``value`` as an int, if it is a whole number of at least ``least``."""
    exact = rational(value, name)
    if exact.denominator != 1 or exact < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value}")
    return int(exact)


def is_rounded(values: Array) -> Array:
    """Which entries may stand for numbers next to them. Fractions, integers and short binary fractions are exact."""
    if values.dtype == object:
        is_double = np.array([float(x) == x for x in values.flat], dtype=bool).reshape(values.shape)
        return is_double & is_rounded(values.astype(float))
    return (np.ldexp(np.frexp(values)[0], _SHORT_BITS) % 1 != 0) & (values % 1 != 0)
