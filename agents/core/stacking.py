"""Records that hold many homes at once.

A stacked record has the type of one home's, but what differs between its homes has one more axis, the last. So an
amount becomes an array with an entry for each home, and a day's flow an array of steps by homes. Code that uses plain
arithmetic and the functions here serves one home and many alike, as the bill, the audit and the tables do.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import fields, is_dataclass
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel

from agents.core.params import Array

Record = TypeVar("Record")


def amount(values: Any) -> float:
    """A plain number for one home. For many it is an array, which stands in for a number."""
    return cast(float, values) if isinstance(values, np.ndarray) and values.ndim else float(values)


def amounts(values: Array) -> tuple[float, ...]:
    """An `amount` for each entry of the first axis."""
    return tuple(values.tolist() if values.ndim == 1 else values)


def larger(one: float, other: float) -> float:
    if isinstance(one, np.ndarray) or isinstance(other, np.ndarray):
        return amount(np.maximum(one, other))
    return max(one, other)


def smaller(one: float, other: float) -> float:
    return -larger(-one, -other)


def total(values: Array) -> float:
    """The sum over the first axis, such as a day's steps."""
    return amount(values.sum(axis=0))


def weighted(values: Array, weights: NDArray[Any]) -> Array:
    """Each entry of the first axis times its weight."""
    return np.asarray((values.T * weights).T)


def sums_by(groups: NDArray[np.intp], values: Array, count: int) -> Array:
    """The sums over the first axis, apart for each of `count` groups. `groups` has the number of each entry's."""
    sums = np.zeros((count, *values.shape[1:]))
    for group in set(groups.tolist()):
        sums[group] = values[groups == group].sum(axis=0)
    return sums


def outline(record: object) -> Hashable:
    """All of a record but its floats. Records with the same outline stack into one that has only numbers in arrays."""
    if isinstance(record, float):
        return float
    parts = _parts(record)
    return record if parts is None else (type(record), *map(outline, parts.values()))


def stacked(records: Sequence[Record]) -> Record:
    """Floats become arrays. Anything else that differs becomes an array of objects, which fails if used as one."""

    def joined(values: Sequence[Any]) -> Any:
        if all(isinstance(value, float) for value in values):
            return np.array(values)
        if all(value is values[0] or (isinstance(value, str | int) and value == values[0]) for value in values):
            return values[0]
        return np.fromiter(values, object, len(values))

    return cast(Record, _combined(records, joined))


def chosen(mask: NDArray[np.bool_], one: Record, other: Record) -> Record:
    """A stacked record with the homes of `one` where the mask is true, and else with those of `other`."""
    return cast(Record, _combined([one, other], lambda pair: pair[0] if pair[0] is pair[1] else np.where(mask, *pair)))


def unstacked(plain: Any, homes: int) -> list[Any]:
    """Each home's part of stacked amounts, which may be nested in lists and tuples."""
    if isinstance(plain, np.ndarray):
        return list(plain.tolist())
    if isinstance(plain, list | tuple) and _holds_arrays(plain):
        return list(zip(*(unstacked(part, homes) for part in plain), strict=True))
    return [plain] * homes


def _holds_arrays(plain: Any) -> bool:
    return any(map(_holds_arrays, plain)) if isinstance(plain, list | tuple) else isinstance(plain, np.ndarray)


def _parts(record: object) -> dict[Any, Any] | None:
    if isinstance(record, BaseModel):
        return {name: getattr(record, name) for name in type(record).model_fields}
    if is_dataclass(record):
        return {field.name: getattr(record, field.name) for field in fields(record)}
    return dict(enumerate(record)) if type(record) is tuple else None


def _combined(records: Sequence[Any], join: Callable[[Sequence[Any]], Any]) -> Any:
    """Go through records of one type and size part by part, and `join` the values that have no parts."""
    kind, first = type(records[0]), _parts(records[0])
    if first is None or any(type(record) is not kind for record in records):
        return join(records)
    if kind is tuple:
        if any(len(record) != len(first) for record in records):
            return join(records)
        return tuple(_combined(parts, join) for parts in zip(*records, strict=True))
    parts = {name: _combined([getattr(record, name) for record in records], join) for name in first}
    return kind.model_construct(**parts) if issubclass(kind, BaseModel) else kind(**parts)
