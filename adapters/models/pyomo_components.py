"""The components of a Pyomo model, whether it is made with ``pyomo.environ`` or with ``pyomo.kernel``."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from pyomo.core.base.block import BlockData
from pyomo.core.base.component_namer import index_repr
from pyomo.core.base.indexed_component_slice import IndexedComponent_slice
from pyomo.core.expr.numvalue import NumericValue
from pyomo.core.kernel.base import ICategorizedObject
from pyomo.core.kernel.block import IBlock
from pyomo.core.kernel.homogeneous_container import IHomogeneousContainer

from spectrapoly.core.errors import InputError

_IDLE = (
    *("Block", "Set", "RangeSet", "SetOf", "Param", "Expression", "BuildAction", "BuildCheck"),
    *("BooleanVar", "ExternalFunction", "Port", "IParameter", "IExpression"),
)
"""The kinds of component that constrain nothing, or act only through others that are judged."""


@dataclass(eq=False)
class Components:
    """The active ones of a model, in their order."""

    variables: list[Any] = field(default_factory=list)
    """Each is one variable, or an indexed family of them."""
    constraints: list[Any] = field(default_factory=list)
    """Single rows."""
    objectives: list[Any] = field(default_factory=list)
    """Single ones."""

    @staticmethod
    def of(model: Any) -> Components:
        """Raises InputError for any other component that may change the set."""
        found = Components()
        for component in _active_components(model):
            kind = component.ctype.__name__
            if kind in ("Var", "IVariable"):
                found.variables.append(component)
            elif kind in ("Constraint", "IConstraint"):
                found.constraints += _active_entries(component)
            elif kind in ("Objective", "IObjective"):
                found.objectives += _active_entries(component)
            elif kind in ("Suffix", "ISuffix"):
                _check_suffix(component)
            elif kind not in _IDLE and not (kind == "ContinuousSet" and component.get_discretization_info()):
                raise InputError(
                    f"the {'SOS' if kind == 'ISOS' else kind} {component.name} is not read, and may "
                    "change the set; turn it into linear constraints with one of Pyomo's transformations"
                )
        found.objectives = list({id(objective): objective for objective in found.objectives}.values())
        return found


def is_family(component: Any) -> bool:
    """Whether it has entries under an index: an indexed component, a slice of one, or a container of the kernel."""
    if isinstance(component, IndexedComponent_slice | IHomogeneousContainer):
        return True
    return bool(getattr(component, "is_indexed", bool)())


def entries(expression: Any) -> list[Any]:
    """The scalar expressions of a family, or the expression itself."""
    found = [entry for _, entry in _items(expression)]
    for entry in found:
        if not isinstance(entry, NumericValue | int | float):
            raise InputError(f"expected a Pyomo variable or expression, not {type(entry).__name__}")
    return found


def labels(family: Any) -> list[str]:
    """The index of each entry, as Pyomo writes it in a name. A Reference and a slice have indices of their own."""
    return [index_repr(index[0] if len(index) == 1 else index)[1:-1] for index, _ in _items(family)]


def name_of(entry: Any) -> str:
    """Empty for an expression that is no component of a model."""
    if isinstance(entry, ICategorizedObject) and isinstance(entry.parent, IHomogeneousContainer):
        return f"{entry.parent.name}{index_repr(entry.storage_key)}"
    if isinstance(entry, ICategorizedObject) or hasattr(entry, "parent_component"):
        return entry.name or ""
    return ""


def family_of(variable: Any) -> Any:
    """The component that a single variable belongs to, which may be itself."""
    if not isinstance(variable, ICategorizedObject):
        return variable.parent_component()
    while isinstance(variable.parent, IHomogeneousContainer):
        variable = variable.parent
    return variable


def model_of(component: Any) -> Any:
    """The outermost block around a component."""
    if not isinstance(component, ICategorizedObject):
        return component.model()
    while component.parent is not None:
        component = component.parent
    return component


def _items(component: Any) -> Iterator[tuple[tuple[Any, ...], Any]]:
    """Each entry with its index as a tuple. The containers of the kernel may be nested."""
    if not is_family(component):
        yield (), component
        return
    if isinstance(component, IndexedComponent_slice):
        pairs = component.wildcard_items()
    elif isinstance(component, IHomogeneousContainer) and not isinstance(component, Mapping):
        pairs = enumerate(component)
    else:
        pairs = component.items()
    for key, child in pairs:
        index = key if isinstance(key, tuple) else (key,)
        if is_family(child):
            yield from (((*index, *inner), entry) for inner, entry in _items(child))
        else:
            yield index, child


def _active_entries(component: Any) -> list[Any]:
    if isinstance(component, IHomogeneousContainer):
        return list(component.components(active=True))
    return [entry for _, entry in _items(component) if entry.active]


def _active_components(model: Any) -> Iterator[Any]:
    if isinstance(model, IBlock):
        yield from _within_kernel_block(model)
    elif not isinstance(model, BlockData):
        raise InputError(f"expected a Pyomo model, not {type(model).__name__}")
    elif not model.is_constructed():
        raise InputError("an AbstractModel has no data yet; give the result of its create_instance")
    else:
        yield from model.component_objects(active=True)


def _within_kernel_block(block: Any) -> Iterator[Any]:
    for child in block.children():
        if child.active and child.ctype is IBlock:
            yield from _within_kernel_block(child)
        elif child.active:
            yield child


def _check_suffix(suffix: Any) -> None:
    """The solvers of AMPL take a suffix of this name for special ordered sets."""
    if suffix.local_name == "sosno" and len(suffix):
        raise InputError(
            f"the suffix {suffix.name} states a special ordered set (SOS), which is not read; "
            "state it with binary variables for integer_hull"
        )
