"""What is particular to Python. test/conformance holds the cases that all workers share."""

import asyncio
import threading

import pytest
from opentelemetry import trace
from opentelemetry.sdk.trace import TracerProvider
from opentelemetry.sdk.trace.export import SimpleSpanProcessor
from opentelemetry.sdk.trace.export.in_memory_span_exporter import InMemorySpanExporter
from support import failure_of, refused

from rhythm import NonRetryableError, Worker
from rhythm._worker.link import Link


def test_handlers_of_every_shape(client, worker, serve, name):
    class Callable:
        async def __call__(self, payload, task):
            return task.name

    @worker.task
    def bare():
        return "bare"

    worker.task("default")(lambda payload, factor=2: payload * factor)
    worker.task("optional")(lambda payload, ctx=None: ctx.attempt)
    worker.task("object")(Callable())
    worker.task("nothing")(lambda payload: None)
    serve(worker)
    tasks = [client.start_task(task, 4, queue=name) for task in ("bare", "default", "optional", "object", "nothing")]
    assert [task.result(30) for task in tasks] == [bare(), 8, 1, "object", None]


def test_mistakes_in_setting_up_are_named(worker, gateway):
    with refused("INVALID_ARGUMENT", "at least one task"):
        worker.run()
    worker.task("a")(print)
    with refused("INVALID_ARGUMENT", "registered twice"):
        worker.task("a")(print)
    with refused("INVALID_ARGUMENT", r"a function of \(payload\) or \(payload, ctx\)"):
        worker.task("b")(lambda one, two, three: None)
    with refused("INVALID_ARGUMENT", "concurrency"):
        Worker(concurrency=0)
    for settings, type, message in [
        ({"retry": {"maximum_interval": "soon"}}, "INVALID_ARGUMENT", "soon"),
        ({"address": gateway}, "UNIMPLEMENTED", "is no Rhythm worker-host"),
        ({"tls": True, "connect_timeout": 0.2}, "UNAVAILABLE", "Cannot reach the Rhythm worker-host"),
    ]:
        misled = Worker(**settings)
        misled.task("a")(print)
        with refused(type, message):
            misled.run()


@pytest.mark.parametrize("kind", [KeyError, SystemExit, StopIteration, asyncio.CancelledError, TimeoutError])
def test_any_exception_fails_its_task_alone(client, worker, serve, name, kind, caplog):
    @worker.task
    def fail(_):
        raise kind(3) from OSError("The disk is full.")

    serve(worker)
    error = failure_of(client.start_task("fail", queue=name))
    assert (error.type, error.message) == (kind.__name__, "3")
    assert error.cause == {"type": "OSError", "message": "The disk is full."}
    assert "raise kind(3)" in caplog.text
    assert worker.connected


def test_an_exception_whose_attributes_raise_is_reported(client, worker, serve, name, caplog):
    class Declined(Exception):
        def __getattr__(self, name):
            return {}[name]

    @worker.task
    def charge(_):
        raise Declined("No.")

    # Python's own printing of a traceback stumbles over it too.
    caplog.set_level("ERROR", "rhythm")
    serve(worker)
    assert failure_of(client.start_task("charge", queue=name)).type == "Declined"


def test_a_non_retryable_error_has_its_subclass_as_type(client, worker, serve, name):
    class Declined(NonRetryableError):
        pass

    @worker.task(retry=True)
    async def charge(_):
        raise Declined("No.", details={"code": 54})

    serve(worker)
    error = failure_of(client.start_task("charge", queue=name))
    assert (error.type, error.details) == ("Declined", {"code": 54})


def test_plain_functions_fill_every_slot(client, serve, name):
    worker = Worker(queue=name, concurrency=50)
    together = threading.Barrier(50)
    worker.task("meet")(lambda _: together.wait(30))
    serve(worker)
    client.deploy(name, 'return await Promise.all(Inputs.map(() => Task.run("meet")))')
    assert sorted(client.start(name, [0] * 50, queue=name).result(30)) == list(range(50))


def test_heartbeats_go_on_while_a_coroutine_blocks_the_loop(client, worker, serve, name, monkeypatch):
    beats = threading.Semaphore(0)
    send = Link.send

    @worker.task
    async def block(_):
        monkeypatch.setattr(Link, "send", lambda link, request: (beats.release(), send(link, request)))
        worker._running[0]._welcome.heartbeat_ms = 10
        return all(beats.acquire(timeout=10) for _ in range(3))

    serve(worker)
    assert client.start_task("block", queue=name).result(30) is True


def test_one_trace_runs_from_the_client_to_the_handler(client, worker, serve, name):
    exporter, provider = InMemorySpanExporter(), TracerProvider()
    provider.add_span_processor(SimpleSpanProcessor(exporter))
    trace.set_tracer_provider(provider)
    worker.task("trace")(lambda _: str(trace.get_current_span().get_span_context().trace_id))
    serve(worker)
    client.deploy(name, 'return await Task.run("trace")')
    with trace.get_tracer("test").start_as_current_span("request") as request:
        run = client.start(name, queue=name)
    assert run.result(30) == str(request.get_span_context().trace_id)
    [span] = [span for span in exporter.get_finished_spans() if span.name == "task trace"]
    assert (span.attributes["rhythm.workflow.id"], span.parent.is_remote) == (run.id, True)
