"""Python values as the JSON text that the protocol carries."""

import json
import math
from typing import Any

from ._error_data import describe_error, key_text
from ._errors import LossError, invalid
from ._plain import plain

_ENCODER = json.JSONEncoder(ensure_ascii=False, allow_nan=False, check_circular=False, separators=(",", ":"))
_SCALARS = frozenset({str, int, bool, type(None)})


def _copy(value: Any, enclosing: set[int]) -> Any:
    """The value as plain data. It takes one frame a level, so that it goes as deep as `json` does."""
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float):
        if not math.isfinite(value):
            raise LossError(f"is {value}")
        return value
    if isinstance(value, BaseException):
        return describe_error(value, math.inf)
    identity = id(value)
    if identity in enclosing:
        raise LossError("contains itself")
    enclosing.add(identity)
    copy: Any
    if isinstance(value, dict):
        copy = {}
        for key, member in value.items():
            text = key if type(key) is str else key_text(key)
            if text in copy:
                raise LossError(f"has two keys that are both written as {text!r}")
            copy[text] = member
        members: Any = copy.items()
    elif isinstance(value, list | tuple):
        copy = list(value)
        members = enumerate(copy)
    else:
        try:
            step = plain(value)
        except (LossError, RecursionError):
            raise
        except Exception as error:
            first_line = describe_error(error, 0)["message"].partition("\n")[0][:200]
            raise LossError(f"raised {type(error).__name__}: {first_line.rstrip('.')}") from None
        copy, members = _copy(step, enclosing), ()
    for key, member in members:
        if type(member) not in _SCALARS:
            try:
                copy[key] = _copy(member, enclosing)
            except LossError as loss:
                loss.under(key, is_index=isinstance(copy, list))
                raise
    enclosing.remove(identity)
    return copy


def encode_payload(value: object, field: str) -> str:
    try:
        text = _ENCODER.encode(_copy(value, set()))
    except LossError as loss:
        path = loss.path if len(loss.path) <= 500 else f"…{loss.path[-500:]}"
        raise invalid(f"JSON cannot hold {field}{path}, which {loss.reason}.") from None
    except RecursionError:
        raise invalid(f"JSON cannot hold {field}, which is nested too deeply.") from None
    except (TypeError, ValueError) as error:
        raise invalid(f"JSON cannot hold {field}: {error}.") from None
    # UTF-8 has no lone surrogates, and Python's escape for one is JSON's too.
    return text if text.isascii() else text.encode("utf-8", "backslashreplace").decode()


def size_of(text: str) -> int:
    """In bytes of UTF-8."""
    return len(text) if text.isascii() else len(text.encode())


def decode_payload(text: str) -> Any:
    return json.loads(text) if text else None
