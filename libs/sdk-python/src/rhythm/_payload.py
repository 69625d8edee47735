"""Python values and exceptions as the JSON text that the protocol carries."""

import dataclasses
import json
import math
import reprlib
from collections.abc import Mapping
from datetime import date, time
from decimal import Decimal
from enum import Enum
from typing import Any
from uuid import UUID

from ._errors import ExecutionError, NonRetryableError, RhythmError, invalid

MAX_CAUSES = 5


def _plain(value: Any) -> Any:
    """One step towards JSON, for the types whose JSON form is beyond doubt."""
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, UUID | Decimal):
        return str(value)
    if isinstance(value, Enum):
        return value.value
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, BaseException):
        return describe_error(value)
    if not isinstance(value, type):
        if dataclasses.is_dataclass(value):
            return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
        if hasattr(value, "__pydantic_serializer__"):
            return value.model_dump(mode="json")
    hint = "; is an await missing" if hasattr(value, "__await__") else ""
    raise TypeError(f"of type {type(value).__name__}{hint}")


_ENCODER = json.JSONEncoder(ensure_ascii=False, allow_nan=False, separators=(",", ":"), default=_plain)


def _find_loss(value: Any, path: str, parents: tuple[int, ...] = ()) -> str | None:
    """The first place in a value that JSON cannot hold, and what is there."""
    if value is None or isinstance(value, str | int):
        return None
    if isinstance(value, float):
        return None if math.isfinite(value) else f"{path}, which is {value}"
    if id(value) in parents:
        return f"{path}, which contains itself"
    if isinstance(value, dict):
        members = [(f"{path}.{key}", member) for key, member in value.items()]
    elif isinstance(value, list | tuple):
        members = [(f"{path}[{index}]", member) for index, member in enumerate(value)]
    else:
        try:
            members = [(path, _plain(value))]
        except TypeError as error:
            return f"{path}, which is {error}"
    for place, member in members:
        if loss := _find_loss(member, place, (*parents, id(value))):
            return loss
    return None


def encode_payload(value: object, field: str) -> str:
    try:
        try:
            text = _ENCODER.encode(value)
        except (TypeError, ValueError) as error:
            raise invalid(f"JSON cannot hold {_find_loss(value, field) or f'{field}: {error}'}.") from None
    except RecursionError:
        raise invalid(f"JSON cannot hold {field}, which is nested too deeply.") from None
    # UTF-8 has no lone surrogates, and Python's escape for one is JSON's too.
    return text if text.isascii() else text.encode("utf-8", "backslashreplace").decode()


def decode_payload(text: str) -> Any:
    return json.loads(text) if text else None


def _as_data(value: object) -> Any:
    try:
        return json.loads(encode_payload(value, "details"))
    except RhythmError:
        return reprlib.repr(value)


def describe_error(error: BaseException, depth: int = 0) -> dict[str, Any]:
    """An exception as flows and clients see it. Never raises."""
    data: dict[str, Any] = {"type": type(error).__name__, "message": "The exception's message cannot be read."}
    try:
        data["message"] = error.message if isinstance(error, ExecutionError) else str(error)
        if isinstance(error, ExecutionError | NonRetryableError):
            data["type"] = str(error.type)
        details = getattr(error, "details", None)
        if details is not None and not callable(details):
            data["details"] = _as_data(details)
        if error.__cause__ is not None and depth < MAX_CAUSES:
            data["cause"] = describe_error(error.__cause__, depth + 1)
    except Exception:
        # The exception's own code has failed, and what was read so far is still worth reporting.
        pass
    return data
