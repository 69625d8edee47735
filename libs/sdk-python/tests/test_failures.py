"""What a handler raises reaches the flow, and ends only its own task."""

import asyncio
import json
import math
import threading
from dataclasses import dataclass

import pytest
from support import eventually, failure_of

from rhythm import NonRetryableError
from rhythm._error_data import describe_error
from rhythm._payload import encode_payload
from rhythm._worker import runner
from rhythm._worker.delivery import Delivery
from rhythm.v1.worker_pb2 import Task, Welcome


class HttpError(Exception):
    def __init__(self, **attributes):
        super().__init__("No.")
        vars(self).update(attributes)


async def fail(error):
    raise error


def test_attributes_are_kept_without_secrets_or_bulk():
    response = {"headers": {"Set-Cookie": "hunter2", "retry-after": "3"}}
    response["self"] = response
    error = HttpError(body="x" * 10**6, status=402, request={"a": 1}, response=response, file=object(), _own=1)
    assert describe_error(error) == {
        "type": "HttpError",
        "message": "No.",
        "status": 402,
        "body": "x" * 16384 + "…",
        "response": {"headers": {"Set-Cookie": "[redacted]", "retry-after": "3"}, "self": "[circular]"},
        "file": "[object]",
    }
    small = json.loads(Delivery(Task(), Welcome(max_payload_bytes=200), lambda _: None).failed(error).failure.error)
    assert small == {"type": "HttpError", "message": "No.", "status": 402}
    assert describe_error(OSError(28, "Full"))["errno"] == 28
    assert "params" not in describe_error(HttpError(statement="select ?", params=["hunter2"]))


def test_one_odd_detail_does_not_take_the_others():
    error = NonRetryableError("No.", details={"token": "t", "tags": {"a"}, "rate": math.nan, "raw": b"x", 1: True})
    assert describe_error(error)["details"] == {"token": "t", "tags": ["a"], "rate": "NaN", "raw": "b'x'", "1": True}


def test_an_exception_in_a_result_keeps_its_attributes():
    assert encode_payload([HttpError(code="X")], "result") == '[{"type":"HttpError","message":"No.","code":"X"}]'


def test_a_flow_and_a_client_read_the_status_and_code(client, worker, serve, name):
    @worker.task
    async def charge(_):
        raise HttpError(status=402, code="declined", id=2**63)

    serve(worker)
    client.deploy(name, 'await Task.run("charge").catch((e) => { e.seen = [e.status, e.code]; throw e })')
    error = failure_of(client.start(name, queue=name))
    assert (error.status, error.code) == ("failed", "declined")
    assert error.properties == {"status": 402, "code": "declined", "id": str(2**63), "seen": [402, "declined"]}


@pytest.mark.parametrize(
    ("member", "type"), [(NonRetryableError("No.", type="Declined"), "Declined"), (KeyError("a"), "ExceptionGroup")]
)
def test_a_group_does_not_hide_what_must_not_be_retried(client, worker, serve, name, member, type):
    @worker.task(retry={"initial_interval": "1ms", "non_retryable_types": [KeyError]})
    async def charge(_):
        async with asyncio.TaskGroup() as group:
            group.create_task(fail(OSError("Busy.")))
            group.create_task(fail(ExceptionGroup("Inner.", [member])))

    serve(worker)
    task = client.start_task("charge", queue=name)
    error = failure_of(task)
    assert (error.type, task.describe().attempts) == (type, 1)
    assert error.errors[0] == {"type": "OSError", "message": "Busy."}
    assert error.errors[1]["errors"] == [describe_error(member)]


def test_nothing_that_a_handler_raises_or_returns_ends_the_worker(client, worker, serve, name, caplog):
    class Mute(Exception):
        def __str__(self):
            raise SystemExit

        def __getattr__(self, name):
            raise KeyboardInterrupt

    @dataclass(init=False)
    class Exits:
        value: int

        def __getattr__(self, name):
            raise SystemExit

    async def gathered(_):
        await asyncio.gather(fail(SystemExit(3)))

    async def grouped(_):
        async with asyncio.TaskGroup() as group:
            group.create_task(fail(KeyboardInterrupt()))

    handlers = {
        "KeyboardInterrupt": lambda _: fail(KeyboardInterrupt()),
        "GeneratorExit": lambda _: fail(GeneratorExit()),
        "Mute": lambda _: fail(Mute()),
        "InvalidPayload": lambda _: Exits(),
        "SystemExit": gathered,
        "BaseExceptionGroup": grouped,
    }
    for type, handler in handlers.items():
        worker.task(type)(handler)
    serve(worker)
    assert [failure_of(client.start_task(type, queue=name)).type for type in handlers] == list(handlers)


def test_a_handler_that_ignores_its_timeout_is_logged(client, worker, serve, name, caplog, monkeypatch):
    monkeypatch.setattr(runner, "LINGER_SECONDS", 0)
    release = threading.Event()
    worker.task("stuck")(lambda _: release.wait(30))
    serve(worker)
    task = client.start_task("stuck", queue=name, timeout="200ms")
    eventually(lambda: f'task "stuck" ({task.id}) was aborted, but its handler has not ended' in caplog.text)
    release.set()
