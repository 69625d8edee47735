"""Looking into a run: its state, its timeline and its export."""

from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any, Literal

from .._errors import expected
from .._options import Time
from .._payload import decode_payload
from ..v1 import inspection_pb2
from . import calls
from .models import Execution, ExecutionStatus, decode_status, time_of

ExportPart = Literal["data", "state", "status", "timeline"]
PARTS: tuple[ExportPart, ...] = ("data", "state", "status", "timeline")


@dataclass(frozen=True)
class Wait:
    """Something that a flow awaits."""

    kind: str
    """`task`, `workflow`, `timer`, `signal`, `send`, `condition` or `callback`."""
    name: str
    line: int
    due_at: datetime | None
    """The end of a sleep, or the timeout of any other wait."""
    id: str | None
    """Of the task or child."""
    file: str | None = None
    """The imported file that the line is in, such as `lib/money.ts`. None for the flow's own, here and elsewhere."""


@dataclass(frozen=True)
class Branch:
    """An async call that is under way beside the flow's body, with the variables of its own."""

    name: str
    line: int
    variables: dict[str, Any]
    file: str | None = None


@dataclass(frozen=True)
class Handler:
    """A function that a flow has registered with `Signal.on`, `Workflow.onRequest` or `Workflow.onQuery`."""

    kind: str
    """`signal`, `request` or `query`."""
    name: str
    line: int
    file: str | None


@dataclass(frozen=True)
class Obstacle:
    """Something that holds an execution up."""

    reason: str
    """Such as `no_worker`, `concurrency_limit`, `backoff` or `no_scheduler`."""
    message: str
    id: str
    """One of the executions that it holds up."""
    until: datetime | None
    """When it ends by itself, if that is known."""


@dataclass(frozen=True)
class RunState:
    variables: dict[str, Any]
    """In scope where the flow's body waits. What JSON cannot hold is described, and large values are cut."""
    waiting_on: list[Wait]
    branches: list[Branch]
    unreadable: str | None
    """Why the three fields above and `handlers` are empty although the run has a state."""
    obstacles: list[Obstacle]
    failed_line: int | None
    retryable: bool
    """It has failed at an await from which `retry` can go on."""
    source: str | None
    """Of the run's version. Only an export has it."""
    failed_file: str | None = None
    files: dict[str, str] = field(default_factory=dict)
    """With `source`, imported files by path: the user's own, and those of packages in which the run waits or failed."""
    handlers: list[Handler] = field(default_factory=list)
    """Oldest first."""


@dataclass(frozen=True)
class TimelineEntry:
    kind: str
    """Such as `task`, `workflow`, `attempt`, `sleep`, `wait`, `condition`, `callback`, `request`, `signal` or `log`."""
    at: datetime
    name: str | None
    """Of the task, workflow, signal or request; for a log, its level."""
    id: str | None
    """Of the task or child."""
    line: int | None
    status: ExecutionStatus | None
    attempts: int
    started_at: datetime | None
    finished_at: datetime | None
    due_at: datetime | None
    message: str | None
    error: dict[str, Any] | None
    inputs: Any
    """This, `output` and `checkpoint` only if `data` is allowed. For a signal or request, its payload."""
    output: Any
    file: str | None = None
    checkpoint: Any = None
    """The latest checkpoint of a task that has not completed."""


@dataclass(frozen=True)
class RunData:
    inputs: Any
    output: Any


@dataclass
class RunExport:
    """The parts that were not allowed are None."""

    id: str
    name: str
    version: str | None
    status: ExecutionStatus | None = None
    data: RunData | None = None
    state: RunState | None = None
    timeline: list[TimelineEntry] | None = None
    """Oldest first."""


def _decode_state(state: inspection_pb2.State) -> RunState:
    return RunState(
        variables=decode_payload(state.variables) or {},
        waiting_on=[
            Wait(w.kind, w.name, w.line, time_of(w, "due_at"), w.id or None, w.file or None) for w in state.waiting_on
        ],
        branches=[Branch(b.name, b.line, decode_payload(b.variables) or {}, b.file or None) for b in state.branches],
        unreadable=state.unreadable or None,
        obstacles=[Obstacle(o.reason, o.message, o.id, time_of(o, "until")) for o in state.obstacles],
        failed_line=state.failed_line or None,
        retryable=state.retryable,
        source=state.source or None,
        failed_file=state.failed_file or None,
        files=dict(state.files),
        handlers=[Handler(h.kind, h.name, h.line, h.file or None) for h in state.handlers],
    )


def _decode_entry(entry: inspection_pb2.TimelineEntry) -> TimelineEntry:
    return TimelineEntry(
        kind=entry.kind,
        at=entry.at.ToDatetime(UTC),
        name=entry.name or None,
        id=entry.id or None,
        line=entry.line or None,
        file=entry.file or None,
        status=decode_status(entry.status) if entry.status else None,
        attempts=entry.attempts,
        started_at=time_of(entry, "started_at"),
        finished_at=time_of(entry, "finished_at"),
        due_at=time_of(entry, "due_at"),
        message=entry.message or None,
        error=decode_payload(entry.error),
        inputs=decode_payload(entry.inputs),
        output=decode_payload(entry.output),
        checkpoint=decode_payload(entry.checkpoint),
    )


def state(id: str, *, with_source: bool) -> calls.Call[RunState]:
    return calls.make("GetState", lambda answer: _decode_state(answer.state), {"id": id, "with_source": with_source})


def _timeline(id: str, with_payloads: bool, since: Time | None) -> calls.Steps[list[TimelineEntry]]:
    entries: list[TimelineEntry] = []
    cursor = ""
    while True:
        fields = {"id": id, "with_payloads": with_payloads, "since": since, "cursor": cursor}
        page = yield calls.make("GetTimeline", lambda answer: answer, fields)
        entries += map(_decode_entry, page.entries)
        if not (cursor := page.next_cursor):
            return entries


def export(id: str, allow: Collection[ExportPart], since: Time | None) -> calls.Steps[RunExport]:
    """The parts are read after the status, so those of a run that it shows as finished are complete."""
    if isinstance(allow, str) or not isinstance(allow, Collection) or any(part not in PARTS for part in allow):
        raise expected("allow", "a list with any of data, state, status and timeline", allow)
    run: Execution = yield calls.describe(id)
    exported = RunExport(run.id, run.name, run.version)
    if "status" in allow:
        exported.status = run.status
    if "data" in allow:
        exported.data = RunData(run.inputs, run.output)
    if "state" in allow:
        exported.state = yield state(id, with_source=True)
    if "timeline" in allow:
        exported.timeline = yield from _timeline(id, "data" in allow, since)
    return exported
