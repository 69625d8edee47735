"""The twin of traced.mjs."""

import asyncio
import sys

from rhythm import AsyncClient, Client, Worker

client = AsyncClient()
worker = Worker()


class Declined(Exception):
    pass


@worker.task("charge")
def charge(_, context):
    if context.attempt == 1:
        raise Declined("card 4242-secret")


@worker.task("pack")
async def pack(_):
    await (await client.start_task("label")).result()


@worker.task("label")
def label(_):
    pass


async def main():
    working = asyncio.create_task(worker.start())
    await asyncio.to_thread(lambda: Client().start("order", {"card": "4242-secret"}).result())
    worker.shutdown()
    await working


asyncio.run(main())
print(" ".join(name for name in sys.modules if name.startswith("opentelemetry")))
