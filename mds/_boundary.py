"""Where a caller's program meets the service: arguments come in, and results and errors go out."""

import decimal
import os
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from datetime import date, datetime
from pathlib import Path
from typing import Any

from flows.errors import Refused, one_of
from flows.tabular import cells
from mds._errors import Busy, Error
from processor import arguments, errors, log
from processor.guest import as_guest

AnyPath = str | os.PathLike[str]

_AMOUNTS = ("kwh", "mwh", "factor", "weight")
"""How the key of an amount ends."""


@contextmanager
def call(listener: log.Listener = log.ignore) -> Iterator[None]:
    """Every public method works inside this. A caller's own decimal precision must not round a figure."""
    try:
        with as_guest(), log.diverted(listener), decimal.localcontext(decimal.Context(28, decimal.ROUND_HALF_EVEN)):
            yield
    except Error:
        raise
    except errors.Busy as error:
        raise Busy(str(error)) from None
    except (errors.Failure, Refused) as error:
        raise Error(str(error)) from None
    except Exception as error:
        raise Error(errors.describe(error)) from error


def as_path(value: AnyPath) -> Path:
    """Absolute, so that a later change of the current folder does not matter."""
    if not isinstance(value, str | os.PathLike) or value == "":
        raise Error(f"{value!r} is not a path: give a str or a Path")
    return Path(value).absolute()


def as_day(value: str | date) -> date:
    if isinstance(value, datetime):
        raise Error(f"{value} is a time, and its Settlement Day depends on its zone: give a date")
    try:
        return arguments.settlement_day(str(value))
    except ValueError as error:
        raise Error(str(error)) from None


def as_mpan(value: str | int) -> int:
    return cells.mpan(str(value))


def as_choice(value: str, choices: Collection[str], noun: str) -> str:
    if not isinstance(value, str) or value not in choices:
        raise Error(f"{value!r} is not a {noun}: give {one_of(list(choices))}")
    return value


def as_code(value: str, noun: str) -> str:
    if not isinstance(value, str):
        raise Error(f"{value!r} is not a {noun}: give a str")
    return value.upper()


def as_count(value: int | None, name: str) -> int | None:
    if value is not None and (not isinstance(value, int) or value < 0):
        raise Error(f"{name} must be a whole number that is not negative, but is {value!r}")
    return value


def as_several(value: object, name: str) -> list[Any]:
    """A filter's values, given as None, one, or many."""
    if value is None:
        return []
    if isinstance(value, str | bytes) or not isinstance(value, Iterable):
        return [value]
    values = list(value)
    if not values:
        raise Error(f"the filter {name} is empty: give at least one value, or None for all")
    return values


def with_decimals(value: Any, is_amount: bool = False) -> Any:
    """A copy of what a command prints under --json, with each amount as a Decimal."""
    if isinstance(value, dict):
        return {key: with_decimals(each, is_amount or key.endswith(_AMOUNTS)) for key, each in value.items()}
    if isinstance(value, list):
        return [with_decimals(each, is_amount) for each in value]
    return decimal.Decimal(value) if is_amount and isinstance(value, str) else value
