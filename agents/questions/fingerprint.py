"""A key for a question, derived from all that it holds, so that nothing can be forgotten in it."""

import datetime as dt
import hashlib
import weakref
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from operator import attrgetter
from typing import Any

import numpy as np

from agents.core.clock import Day
from agents.core.params import Params
from agents.core.plugins import Extensible
from agents.tariffs.tariff import Prices

Writer = Callable[[Any, list[bytes]], None]
"""It adds bytes that stand for a value to a list."""


def fingerprint(value: object) -> bytes:
    """A digest that is equal only for values of equal content.

    It takes numbers, text, dates, arrays and settings, and tuples and dataclasses of these. Anything else is a
    `TypeError`, since leaving it out could give one home another's answer.
    """
    parts: list[bytes] = []
    _WRITERS[type(value)](value, parts)
    return hashlib.sha256(b"|".join(parts)).digest()


def _write_plain(value: object, parts: list[bytes]) -> None:
    parts.append(repr(value).encode())


def _write_number(value: float, parts: list[bytes]) -> None:
    parts.append(float(value).hex().encode())


def _write_array(array: np.ndarray[Any, Any], parts: list[bytes]) -> None:
    parts.append(b"%c%r" % (array.dtype.num, array.shape))
    parts.append(array.tobytes())


def _write_each(values: tuple[object, ...], parts: list[bytes]) -> None:
    parts.append(b"(%d" % len(values))
    for value in values:
        _WRITERS[type(value)](value, parts)


def _write_prices(prices: Prices, parts: list[bytes]) -> None:
    """The utility has a key for each posting. It leaves out the fixed charges, which change no plan."""
    parts.append(prices.key)


def _write_settings(settings: Params, parts: list[bytes]) -> None:
    parts.append(type(settings).__qualname__.encode())
    parts.append(settings.model_dump_json().encode())
    if isinstance(settings, Extensible):
        parts.append(settings.identity.encode())


def _fields_writer(kind: type) -> Writer:
    name = kind.__qualname__.encode()
    values_of = attrgetter(*(field.name for field in fields(kind)))

    def write(value: object, parts: list[bytes]) -> None:
        parts.append(name)
        values = values_of(value)
        _write_each(values if isinstance(values, tuple) else (values,), parts)

    return write


def _remembering(write: Writer) -> Writer:
    """For frozen objects that many questions share. Each is read once, and forgotten when it goes."""
    digests: dict[int, bytes] = {}

    def write_once(value: object, parts: list[bytes]) -> None:
        digest = digests.get(id(value))
        if digest is None:
            own: list[bytes] = []
            write(value, own)
            digest = digests[id(value)] = hashlib.sha256(b"|".join(own)).digest()
            weakref.finalize(value, digests.pop, id(value), None)
        parts.append(digest)

    return write_once


class _Writers(dict[type, Writer]):
    """The writer of each class, chosen when the class is first met."""

    def __missing__(self, kind: type) -> Writer:
        writer: Writer
        if issubclass(kind, Params):
            writer = _remembering(_write_settings)
        elif issubclass(kind, float | np.floating):
            writer = _write_number
        elif issubclass(kind, int | str | dt.date | slice | np.integer | np.bool_ | None):
            writer = _write_plain
        elif issubclass(kind, tuple):
            writer = _write_each
        elif is_dataclass(kind):
            writer = _fields_writer(kind)
        else:
            raise TypeError(f"a question cannot hold a {kind.__name__}, as its key could not tell two apart")
        self[kind] = writer
        return writer


_WRITERS = _Writers({np.ndarray: _write_array, Prices: _write_prices, Day: _remembering(_fields_writer(Day))})
