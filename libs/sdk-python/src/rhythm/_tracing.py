"""W3C trace context, where the application has the OpenTelemetry API installed."""

from contextlib import AbstractContextManager, nullcontext

from .v1.worker_pb2 import Task

try:
    from opentelemetry import trace
    from opentelemetry.trace.propagation.tracecontext import TraceContextTextMapPropagator

    # The protocol carries W3C's format, whichever propagators the application uses.
    _propagator: TraceContextTextMapPropagator | None = TraceContextTextMapPropagator()
    _tracer = trace.get_tracer("rhythm")
except ImportError:
    _propagator = None


def current_traceparent() -> str | None:
    carrier: dict[str, str] = {}
    if _propagator:
        _propagator.inject(carrier)
    return carrier.get("traceparent")


def task_span(task: Task) -> AbstractContextManager[object]:
    """A span for one attempt, within the trace of its run."""
    if not _propagator or not task.traceparent:
        return nullcontext()
    attributes: dict[str, str | int] = {"rhythm.task.id": task.id, "rhythm.task.attempt": task.attempt}
    if task.workflow_id:
        attributes["rhythm.workflow.id"] = task.workflow_id
    parent = _propagator.extract({"traceparent": task.traceparent})
    return _tracer.start_as_current_span(f"task {task.name}", parent, trace.SpanKind.CONSUMER, attributes)
