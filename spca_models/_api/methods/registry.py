"""Formulations that users register, from a script or by an entry point."""

import functools
import re
from collections.abc import Callable, Iterable
from typing import Any

from spca_models._api.methods.method import Method, MethodCode, at_each_step
from spca_models._base.checks import warn
from spca_models._base.errors import InputError, unknown

ENTRY_POINTS = "spca_models.formulations"
# The kinds of problem whose data an Instance holds.
_KINDS = ("single", "common", "disjoint", "nonnegative", "rectangular")


def methods_for(name: str, load: Callable[[], Any], kinds: Iterable[str], summary: str) -> list[Method]:
    """The methods of a formulation, one for each kind of problem. `load` gives its function."""
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z][\w.-]*", name):
        raise InputError(
            f"A formulation's name is a letter and then letters, digits or any of _.-, not {name!r}."
        )

    @functools.cache
    def code() -> MethodCode:
        from spca_models._api.methods.drivers.registered import code_for

        return code_for(name, load())

    methods = []
    for kind in dict.fromkeys(kinds):
        if kind not in _KINDS:
            raise unknown("kind of problem", kind, _KINDS)
        methods.append(Method(name, kind, summary, code, formulation=True, uses_solver=True))
    if not methods:
        raise InputError(f"The formulation {name!r} needs at least one kind of problem.")
    return methods + [at_each_step(each) for each in methods if each.kind == "single"]


def from_entry_points(taken: set[str]) -> list[Method]:
    """The formulations of installed packages. None is imported until it is used.

    An entry point's name is the formulation's, with `@kind` after it for any kind but "single".
    """
    from importlib.metadata import entry_points

    methods = []
    for entry in entry_points(group=ENTRY_POINTS):
        name, _, kind = entry.name.partition("@")
        try:
            if name in taken:
                raise InputError(f"{name!r} is a built-in method.")
            load = functools.partial(_loaded, entry)
            methods += methods_for(name, load, [kind or "single"], f"from {entry.value}")
        except InputError as error:
            warn(f"The formulation of the entry point {entry.value!r} is left out. {error}")
    return methods


def _loaded(entry: Any) -> Any:
    try:
        function = entry.load()
    except Exception as error:
        raise InputError(
            f"Cannot load the formulation {entry.name!r} from {entry.value!r}: {error}"
        ) from error
    if not callable(function):
        raise InputError(f"The entry point {entry.value!r} is not a function.")
    return function
