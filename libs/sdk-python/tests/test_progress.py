import asyncio
import re
from pathlib import Path

import pytest

from rhythm import TaskContext
from rhythm._worker.progress import ProgressQueue, StreamBufferFull
from rhythm.v1.worker_pb2 import Task

PAGE = Path(__file__).parents[3] / "docs" / "streams.md"


def test_the_example_of_the_manual_recites(client, worker, serve, name):
    (example,) = re.findall(r"```python\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL)
    exec(example, {"worker": worker})
    serve(worker)
    task = client.start_task("recite", {"words": ["one", "two"]}, queue=name)
    assert [chunk.value for chunk in task.stream()] == ["one", "two"]
    assert task.result() == 2


def test_a_context_that_a_test_has_made_takes_chunks_and_checkpoints():
    ctx = TaskContext("id", "name", last_checkpoint=7)
    ctx.emit("chunk")

    async def handler():
        return await ctx.checkpoint(8)

    assert (ctx.checkpoint(8), asyncio.run(handler()), ctx.last_checkpoint) == (None, None, 7)


def test_past_64_mib_a_chunk_is_refused_until_some_are_saved():
    queue = ProgressQueue(Task(), 2**20, lambda _: None)
    chunk = "x" * (2**20 - 34)
    for _ in range(64):
        queue.emit(chunk)
    with pytest.raises(StreamBufferFull):
        queue.emit(1)
    queue.acknowledge(queue.take().number)
    queue.emit(chunk)
    with pytest.raises(StreamBufferFull):
        queue.checkpoint(1)


def test_an_unreadable_checkpoint_fails_its_task_and_not_the_worker(client, worker, serve, name, monkeypatch):
    # As a worker in another language could have saved it.
    monkeypatch.setattr("rhythm._worker.progress.encode_payload", lambda *_: "[" * 100_000 + "]" * 100_000)

    @worker.task("deep")
    def deep(_, ctx):
        ctx.checkpoint(None)
        raise ValueError

    serve(worker)
    task = client.start_task("deep", queue=name, retry={"maximum_attempts": 2, "initial_interval": "1ms"})
    with pytest.raises(Exception, match="recursion"):
        task.result(timeout=20)
