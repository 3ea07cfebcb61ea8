"""Instance parameters and method options: their types, and reading them from text."""

import difflib
import inspect
import math
import sys
import typing
from collections.abc import Callable, Collection, Iterable
from functools import reduce
from operator import or_
from typing import Annotated, Any, Literal

import msgspec

from truckdrone.models.errors import InputError

_LARGEST = sys.float_info.max


def _meta(description: str, **limits: Any) -> msgspec.Meta:
    return msgspec.Meta(description=description, **limits)


Positive = Annotated[float, _meta("a finite number above 0", gt=0, le=_LARGEST)]
Amount = Annotated[float, _meta("a finite number, 0 or more", ge=0, le=_LARGEST)]
Limit = Annotated[float, _meta("a number, 0 or more, or inf", ge=0)]
Ratio = Annotated[float, _meta("a number, 1 or more, or inf", ge=1)]
Share = Annotated[float, _meta("a number from 0 to 1", ge=0, le=1)]
Fraction = Annotated[float, _meta("a number from 0 to below 1", ge=0, lt=1)]
Count = Annotated[int, _meta("a whole number, 0 or more", ge=0)]
PositiveCount = Annotated[int, _meta("a whole number, 1 or more", ge=1)]
Seed = Annotated[int, _meta("a whole number from 0 to 2000000000", ge=0, le=2_000_000_000)]

YES_NO = {"yes": True, "y": True, "true": True, "1": True}
YES_NO |= {"no": False, "n": False, "false": False, "0": False}


def declared(owner: Callable[..., Any]) -> dict[str, tuple[Any, Any]]:
    """The keyword-only arguments of a function or dataclass, as name: (type, default)."""
    try:
        hints = typing.get_type_hints(owner, include_extras=True)
    except (NameError, TypeError):  # a user's callable need not have hints that can be read
        hints = {}
    return {
        name: (hints[name] if name in hints else _type_like(argument.default), argument.default)
        for name, argument in inspect.signature(owner).parameters.items()
        if argument.kind is argument.KEYWORD_ONLY
    }


def _type_like(default: Any) -> Any:
    return type(default) if type(default) in (bool, int, float, str) else Any


def convert(name: str, kind: Any, value: Any) -> Any:
    """`value`, which may be text from a command line, as the type `kind`."""
    if kind is Any:
        return value
    given = value.item() if hasattr(value, "item") and not getattr(value, "ndim", 0) else value
    if type(None) in typing.get_args(kind):
        if given is None:
            return None
        kind = reduce(or_, (own for own in typing.get_args(kind) if own is not type(None)))
    if typing.get_origin(kind) is Callable:
        if not callable(given):
            raise InputError(f"{name} must be a function, given from Python, not {value!r}")
        return given
    try:
        if isinstance(given, str) and kind is not str:
            given = _from_text(given.strip().lower(), kind)
        converted = msgspec.convert(given, kind, strict=False)
        if isinstance(converted, float) and math.isnan(converted):
            raise ValueError
        return converted
    except ValueError:
        raise InputError(f"{name} must be {_describe(kind)}, not {value!r}") from None


def _from_text(text: str, kind: Any) -> Any:
    if bool in (kind, *typing.get_args(kind)):
        return YES_NO.get(text, text)
    return float(text) if kind is float or typing.get_origin(kind) is Annotated else text


def _describe(kind: Any) -> str:
    if typing.get_origin(kind) is Literal:
        return "one of " + ", ".join(map(str, typing.get_args(kind)))
    if typing.get_origin(kind) is Annotated:
        return str(kind.__metadata__[0].description)
    if typing.get_origin(kind) is typing.Union:
        return ", or ".join(_describe(own).removeprefix("one of ") for own in typing.get_args(kind))
    plain = {bool: "yes or no", int: "a whole number", float: "a number", str: "text"}
    return plain.get(kind, f"of the type {getattr(kind, '__name__', kind)}")


def unknown(what: str, name: str, known: Collection[str]) -> InputError:
    """The error for a name that is not among `known`."""
    close = difflib.get_close_matches(name, list(known), n=1)
    hint = f" (did you mean {close[0]!r}?)" if close else ""
    return InputError(f"unknown {what} {name!r}{hint}; known: {', '.join(known) or 'none'}")


def jsonable(value: Any) -> Any:
    """JSON has no infinity; "inf" reads back through `convert`. A function leaves its name."""
    if callable(value):
        return getattr(value, "__name__", type(value).__name__)
    if isinstance(value, float) and math.isinf(value):
        return str(value)
    return value if isinstance(value, bool | int | float | str | None) else repr(value)


def require_known(given: Iterable[str], known: Collection[str], what: str) -> None:
    for name in given:
        if name not in known:
            raise unknown(what, name, known)


def seconds_allowed(time_limit: Any) -> float:
    """A user's time limit, checked; infinite for None."""
    return math.inf if time_limit is None else float(convert("time_limit", Limit, time_limit))
