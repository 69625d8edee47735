"""The task of checkout.flow."""

from typing import Any

from rhythm import TaskContext, Worker

worker = Worker(queue="shop")


@worker.task("ship")
def ship(order: dict[str, Any], ctx: TaskContext) -> dict[str, str]:
    # `ctx.id` is the same in every attempt: give it to the carrier as the idempotency key.
    return {"parcel": f"{order['sku']} for {ctx.workflow_id}"}


if __name__ == "__main__":
    worker.run()
