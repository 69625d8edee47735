"""A shop that starts a run for each order, and signals it from a payment provider's webhook."""

import hashlib
import hmac
import os
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Annotated, Any

from fastapi import Depends, FastAPI, Header, HTTPException, Request
from fastapi.responses import JSONResponse
from pydantic import BaseModel, PositiveInt, StringConstraints

from rhythm import AsyncClient, RhythmError

WEBHOOK_SECRET = os.environ["WEBHOOK_SECRET"].encode()
HTTP_STATUS = {"INVALID_ARGUMENT": 400, "NOT_FOUND": 404, "ALREADY_EXISTS": 409, "FAILED_PRECONDITION": 409}

# With a "#", a caller could name the tasks of an order, whose ids are such as "order-17#2".
OrderId = Annotated[str, StringConstraints(pattern=r"^[\w-]{1,64}$")]

client = AsyncClient()


@asynccontextmanager
async def lifespan(_: FastAPI) -> AsyncIterator[None]:
    async with client:
        await client.deploy("checkout", Path(__file__).with_name("checkout.flow").read_bytes())
        yield


app = FastAPI(lifespan=lifespan)


class Order(BaseModel):
    sku: str
    cents: PositiveInt


class Payment(BaseModel):
    event_id: str
    order_id: OrderId
    cents: PositiveInt


@app.exception_handler(RhythmError)
async def refused(_: Request, error: RhythmError) -> JSONResponse:
    status = HTTP_STATUS.get(error.type, 503)
    return JSONResponse({"detail": "Try again later." if status == 503 else error.message}, status)


async def verify_signature(request: Request, x_signature: Annotated[str, Header()] = "") -> None:
    signature = hmac.new(WEBHOOK_SECRET, await request.body(), hashlib.sha256).hexdigest()
    if not hmac.compare_digest(signature.encode(), x_signature.encode()):
        raise HTTPException(401, "The signature is wrong.")


@app.put("/orders/{order_id}", status_code=202)
async def place_order(order_id: OrderId, order: Order) -> dict[str, str]:
    # The order's id names the run, so a repeated request starts no second one.
    await client.start("checkout", order, id=f"order-{order_id}", queue="shop")
    return {"id": order_id}


@app.get("/orders/{order_id}")
async def read_order(order_id: OrderId) -> dict[str, Any]:
    run = await client.handle(f"order-{order_id}").describe()
    return {"status": run.status, "output": run.output}


@app.post("/webhooks/payment", status_code=204, dependencies=[Depends(verify_signature)])
async def paid(payment: Payment) -> None:
    # Providers deliver an event more than once. With its id as the key, the run gets one signal.
    await client.send_signal(f"order-{payment.order_id}", "paid", payment, idempotency_key=payment.event_id)
