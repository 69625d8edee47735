"""Prints the names that the Python SDK exports, with their members and the parameters of their methods."""

import enum
import inspect

import rhythm

# Only the SDK makes instances of the other classes.
CONSTRUCTED = (rhythm.AsyncClient, rhythm.Client, rhythm.NonRetryableError, rhythm.Worker)


def members(cls):
    for base in cls.__mro__:
        if base.__module__.startswith("rhythm."):
            yield from inspect.get_annotations(base)
            yield from vars(base)
    if issubclass(cls, enum.Enum):
        yield from cls.__members__


for name in rhythm.__all__:
    print("python", name)
    exported = getattr(rhythm, name)
    if not inspect.isclass(exported):
        continue
    for member in members(exported):
        if member.startswith("_") and not (member == "__init__" and exported in CONSTRUCTED):
            continue
        print("python", f"{name}.{member}")
        method = getattr(exported, member, None)
        if inspect.isfunction(method):
            for parameter in list(inspect.signature(method).parameters)[1:]:
                print("python", f"{name}.{member}({parameter})")
