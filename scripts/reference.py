"""Write docs/reference.md from the docstrings and from the command's own help: python scripts/reference.py"""

import argparse
import inspect
import itertools
import textwrap
from itertools import takewhile
from pathlib import Path

import griffe

import spectrapoly as sp
from spectrapoly import cli

PAGE = Path(__file__).parents[1] / "docs" / "reference.md"

INTRODUCTION = """\
<!-- scripts/reference.py writes this page. To change it, change a docstring and run `sh scripts/docs`. -->

# Reference

This page has every public name. You reach each as `sp.name`, and the examples assume these two imports:

```python
import numpy as np
import spectrapoly as sp
```

Points, rays and lines are the rows of their arrays. In a shape such as (N, n), n is the number of coordinates.
Every call raises `InputError` for an argument that it cannot take. One that solves may also raise `EmptySetError`,
`NumericalError` or `BackendUnavailableError`. Submodules other than `sp.measures` are internal.
`sp.__version__` is the installed version.
"""

SECTIONS = {
    "Making a set": (
        "[How a model is read](models.md) and [the file formats](formats.md) have the details.",
        "from_cvxpy from_picos from_linopy from_pyomo from_sympy from_support read ellipsoid numerical_range "
        "Spectrahedron Shadow ConvexSet",
    ),
    "Approximating": (
        "[Choosing ε and δ](tolerances.md) explains the tolerances, the units, the limits and checkpoints.",
        "approximate pareto_front refine simplify recession_cone enclose inscribe Stage",
    ),
    "Results": ("[Choosing on a front](fronts.md) has a guide.", "Result Stats Front Choice Rate assign"),
    "Regions": (
        "[Many coordinates](regions.md) explains what is *sure*, and what is *not ruled out*.",
        "Region Support Ranges Centre",
    ),
    "Studies": ("[Making the solves yourself](studies.md) has a guide.", "Study Question"),
    "Checking": (
        "See [the audit](audit.md) and [exact verification](exact.md).",
        "verify Report Finding cross_check Comparison",
    ),
    "Files and pictures": ("[The file formats](formats.md) have their own page.", "save load plot"),
    "Polyhedra": (
        "[Computing with sets](sets.md) has a guide.",
        "polyhedron box Polyhedron to_cvxpy to_picos to_scipy to_cdd "
        + " ".join(f"measures.{name}" for name in sp.measures.__all__),
    ),
    "Errors": ("", "SpectrapolyError InputError EmptySetError NumericalError BackendUnavailableError"),
}
BACKEND_NAMES = ("SDPOracle", "Problem", "Solution", "PolyhedronEngine", "Generators")
EXIT_STATUSES = """\
| Exit status | Meaning |
|---|---|
| 0 | The work is done. |
| 1 | A claim is refuted, or the backends disagree. |
| 2 | The input is bad, the set is empty, or a backend is missing. |
| 3 | A limit, Ctrl-C, SIGTERM or a lack of memory has stopped the run. The result so far is saved. |
| 4 | There was a numerical failure, or a claim is neither confirmed nor refuted. |
"""


def entries():
    """Each public name with what it stands for, in the order of the page."""
    names = " ".join(names for _, names in SECTIONS.values()).split()
    return {name: getattr(sp.measures if "." in name else sp, name.split(".")[-1]) for name in names}


def methods_of(cls):
    """Those that have an entry of their own. An operation that a polyhedron shares with a set stands under the set."""
    bases = takewhile(lambda base: base is cls or base.__name__ not in sp.__all__, cls.__mro__)
    names = dict.fromkeys(name for base in bases if base.__module__.startswith("spectrapoly") for name in vars(base))
    methods = {name: getattr(cls, name) for name in names if not name.startswith("_")}
    methods = {name: method for name, method in methods.items() if inspect.isfunction(method)}
    if cls is sp.Polyhedron:
        return {n: m for n, m in methods.items() if not hasattr(sp.ConvexSet, n) or "Examples" in inspect.getdoc(m)}
    return methods


def signature(name, function):
    """The call as one would type it, without annotations."""
    own = inspect.signature(function)
    parameters = [p.replace(annotation=p.empty) for p in own.parameters.values() if p.name != "self"]
    return textwrap.fill(f"{name}{inspect.Signature(parameters)}", 88, subsequent_indent="    ")


def described(docstring):
    """A docstring in NumPy's style, as paragraphs of Markdown."""
    for section in griffe.Docstring(docstring).parse("numpy", warnings=False):
        kind = section.kind.value
        if kind == "text":
            yield section.value.replace("``", "`")
        elif kind == "examples":
            yield "```pycon\n" + "\n".join(text for _, text in section.value) + "\n```"
        elif kind == "admonition":
            yield f"**{section.title}**\n\n{section.value.description}"
        else:
            yield f"**{kind.capitalize()}**\n\n" + "\n".join(listed(section.value))


def listed(items):
    """Parameters that share one description share one line."""
    for (kind, text), group in itertools.groupby(items, lambda item: (item.annotation, item.description)):
        names = ", ".join(f"`{item.name}`" for item in group if getattr(item, "name", ""))
        head = f"{names}: {kind}" if names and kind else names or f"`{kind}`"
        yield f"- {head}" + (f". {in_one_line(text)}" if text else "")


def in_one_line(text):
    return " ".join(text.replace("``", "`").split())


def attributes_of(package, cls):
    """A line for each documented field and property."""
    stated = package[cls.__module__.removeprefix("spectrapoly.")][cls.__name__]
    for name, member in (stated.all_members if cls is sp.Polyhedron else stated.members).items():
        if member.is_attribute and not name.startswith("_") and member.docstring:
            yield f"- `{name}`: {in_one_line(member.docstring.value)}"


def entry(package, name, item):
    yield f"### {name}"
    if inspect.isfunction(item) or "Parameters" in inspect.getdoc(item):
        yield f"```text\nsp.{signature(name, item)}\n```"
    yield from described(inspect.getdoc(item))
    if inspect.isfunction(item):
        return
    if attributes := list(attributes_of(package, item)):
        yield "**Attributes**\n\n" + "\n".join(attributes)
    methods = methods_of(item)
    if item is sp.Polyhedron:
        shared = [f"`{own}`" for own in methods_of(sp.ConvexSet) if hasattr(item, own) and own not in methods]
        yield f"It also has these operations of [a set](#convexset): {', '.join(shared)}."
    for own, method in methods.items():
        yield f"#### {name}.{own}"
        yield f"```text\n{signature(own, method)}\n```"
        yield from described(inspect.getdoc(method))


def commands():
    [parsers] = [action for action in cli._parser()._actions if isinstance(action, argparse._SubParsersAction)]
    for name, parser in parsers.choices.items():
        yield f"### spectrapoly {name}"
        yield f"{parser.description[0].upper()}{parser.description[1:]}."
        rows = ["| Argument | Meaning |", "|---|---|"]
        for action in parser._actions[1:]:
            value = "" if action.nargs == 0 else action.metavar or action.dest.upper()
            rows.append(f"| `{' '.join([', '.join(action.option_strings), value]).strip()}` | {action.help} |")
        yield "\n".join(rows)


def page():
    package = griffe.load("spectrapoly", search_paths=[Path(sp.__file__).parents[1]], allow_inspection=False)
    items, parts = entries(), [INTRODUCTION.strip()]
    for title, (introduction, names) in SECTIONS.items():
        parts += [f"## {title}", introduction]
        parts += [part for name in names.split() for part in entry(package, name, items[name])]
    backends = ", ".join(f"`{name}`" for name in BACKEND_NAMES)
    parts += [
        "## Your own backends",
        f"The classes {backends} are for [writing a backend](backends.md#writing-your-own). "
        "Only the methods and attributes that are named there are public.",
        "## The command",
        EXIT_STATUSES.strip(),
        *commands(),
    ]
    return "\n\n".join(filter(None, parts)) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page())
