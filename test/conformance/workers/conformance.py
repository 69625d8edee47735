"""The conformance tasks on the Python SDK. docs/worker-protocol.md says what each must do."""

import asyncio
import math
import os
import sys

from rhythm import Worker

style, queue, slots, shutdown_ms = sys.argv[1:]
worker = Worker(
    queue=queue,
    concurrency=int(slots),
    retry={"maximum_attempts": 2, "initial_interval": "1ms"},
    shutdown_timeout=f"{shutdown_ms}ms",
)


def task(name, **options):
    """Registers a function as it is, or as a coroutine."""

    def register(function):
        async def coroutine(payload, ctx):
            return function(payload, ctx)

        worker.task(name, **options)(coroutine if style == "async" else function)

    return register


def say(event, ctx):
    os.write(1, f"{event} {ctx.id} {ctx.attempt}\n".encode())


def context(_, ctx):
    return {"id": ctx.id, "name": ctx.name, "attempt": ctx.attempt, "workflowId": ctx.workflow_id}


def fail(payload, ctx):
    if ctx.attempt >= payload.get("until", math.inf):
        return ctx.attempt
    members = {
        "details": payload.get("details", {"attempt": ctx.attempt}),
        "non_retryable": payload.get("nonRetryable"),
    }
    raise type(payload["type"], (Exception,), members)(payload["message"])


def is_open(gate):
    return os.path.exists(gate)


def hold_thread(payload, ctx):
    say("started", ctx)
    while not is_open(payload["gate"]):
        if ctx.cancelled.wait(0.01):
            say("aborted", ctx)
            raise InterruptedError
    say("finished", ctx)
    return ctx.attempt


async def hold_coroutine(payload, ctx):
    say("started", ctx)
    try:
        while not is_open(payload["gate"]):  # noqa: ASYNC110
            await asyncio.sleep(0.01)
    except asyncio.CancelledError:
        say("aborted", ctx)
        raise
    say("finished", ctx)
    return ctx.attempt


def emit_all(chunks, ctx):
    for chunk in chunks:
        ctx.emit(chunk)


def finish_writing(payload, ctx):
    emit_all(payload.get("after", []), ctx)
    if ctx.attempt <= payload.get("fails", 0):
        raise RuntimeError("Once more.")
    return ctx.last_checkpoint


def write_thread(payload, ctx):
    emit_all(payload["before"], ctx)
    ctx.checkpoint({"attempt": ctx.attempt})
    if "gate" in payload:
        hold_thread(payload, ctx)
    return finish_writing(payload, ctx)


async def write_coroutine(payload, ctx):
    emit_all(payload["before"], ctx)
    await ctx.checkpoint({"attempt": ctx.attempt})
    if "gate" in payload:
        await hold_coroutine(payload, ctx)
    return finish_writing(payload, ctx)


task("echo")(lambda inputs, _: inputs)
task("context")(context)
task("sign")(lambda names, _: [*names, "python"])
task("repeat")(lambda payload, _: payload["text"] * payload["count"])
task("unencodable")(lambda _, ctx: {"ratio": math.nan})
task("fail")(fail)
task("fail-thrice", retry={"maximum_attempts": 3, "initial_interval": "1ms"})(fail)
worker.task("hold")(hold_coroutine if style == "async" else hold_thread)
worker.task("write")(write_coroutine if style == "async" else write_thread)
task("flood")(lambda payload, ctx: emit_all([payload["text"] * payload["length"]] * payload["count"], ctx))
worker.run()
