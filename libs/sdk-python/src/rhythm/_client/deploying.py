"""The request that deploys a flow."""

import codecs
import os
import re
import unicodedata
from collections.abc import Mapping
from pathlib import Path
from typing import Literal, TypeAlias

from grpc import StatusCode

from .._errors import RhythmError, expected, invalid
from .._options import fill
from ..v1 import gateway_pb2
from . import calls
from .models import Deployment

Language = Literal["flow", "ts", "yaml"]
FlowPath: TypeAlias = str | os.PathLike[str]

WITH_FILES_SECONDS = 150
"""Longer than the gateway gives an engine to compile a flow with imports."""

_SUFFIX = re.compile(r"(?:\.flow)?(?:\.(ts|ya?ml|js))?$", re.IGNORECASE)
_LANGUAGES: dict[str, Language] = {"ts": "ts", "yaml": "yaml", "yml": "yaml"}
_IMPORT = re.compile(r"""^import\b(?!\s+type\b)(?:[\w$\s{},*]*\bfrom)?\s*["'](?!rhythm-flow/flow["'])(.+?)["']""", re.M)


def _text(source: object, field: str, what: str) -> str:
    if isinstance(source, str):
        return source
    if not isinstance(source, bytes):
        raise expected(field, "text or bytes", source)
    try:
        return source.decode("utf-16" if source.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = source.count(b"\n", 0, error.start) + 1
        raise invalid(f"{what} is neither UTF-8 nor UTF-16, at line {line}: save it as UTF-8.") from None


def _read(path: Path) -> tuple[str, str, Language]:
    """The name, source and language of the flow in a file."""
    try:
        source = _text(path.read_bytes(), "path", str(path))
    except OSError as error:
        raise invalid(f"Cannot read {path}: {error.strerror}.") from error
    name, extension = _SUFFIX.split(path.name, maxsplit=1)[:2]
    return unicodedata.normalize("NFC", name), source, _LANGUAGES.get((extension or "").lower(), "flow")


def _refuse_imports(path: FlowPath, source: str) -> None:
    if found := _IMPORT.search(source):
        raise invalid(
            f'{path} imports "{found[1]}", and the Python client does not follow imports. Run "rhythm deploy {path}", '
            "or give the imported files in files=. For types alone, write `import type`."
        )


def _add_files(request: gateway_pb2.DeployRequest, files: object) -> None:
    if not isinstance(files, Mapping) or not all(isinstance(path, str) for path in files):
        raise expected("files", "a dict with the text of each file by its path", files)
    for path, source in files.items():
        field = f"files[{path!r}]"
        try:
            request.files.add(path=path, source=_text(source, field, path))
        except UnicodeError:
            raise expected(field, "text without lone surrogates", source) from None


def deploy(
    name: str | None,
    source: str | bytes | None,
    language: Language | None,
    files: Mapping[str, str | bytes] | None,
    path: FlowPath | None,
) -> calls.Call[Deployment]:
    if path is not None:
        if source is not None:
            raise invalid("Give either path or source, not both.")
        if not isinstance(path, str | os.PathLike):
            raise expected("path", "the path of a file", path)
        file_name, source, file_language = _read(Path(path))
        name, language = name or file_name, language or file_language
        if files is None and language != "yaml":
            _refuse_imports(path, source)

    def read(answer: gateway_pb2.DeployResponse) -> Deployment:
        if answer.files_received != len(files or {}):
            message = f'The gateway is of a release without imports: it has deployed "{name}" without its files.'
            raise RhythmError(StatusCode.FAILED_PRECONDITION, message)
        return Deployment(answer.name, answer.version, answer.changed, list(answer.warnings))

    request = gateway_pb2.DeployRequest()
    fill(request, {"name": name, "source": _text(source, "source", "The source"), "language": language})
    if not files:
        return calls.Call("Deploy", request, read)
    _add_files(request, files)
    return calls.Call("Deploy", request, read, answer_seconds=WITH_FILES_SECONDS)
