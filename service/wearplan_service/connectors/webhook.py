"""A destination that posts each change of an order as a CloudEvent, signed to Standard Webhooks."""

from collections.abc import Mapping
from datetime import UTC, datetime

import standardwebhooks
from standardwebhooks.webhooks import EmptyWebhookSecretError

from wearplan_service.connectors.http import Connection
from wearplan_service.errors import Refusal
from wearplan_service.messages.orders import OrderEvent, OrderState, WorkOrder


class Webhook:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        try:
            self._signers = [standardwebhooks.Webhook(one) for one in connection.secret.split()]
        except (ValueError, EmptyWebhookSecretError):
            raise Refusal(
                f"The secret in {connection.options.secret_env} must be base64, with or without whsec_ "
                "before it. `openssl rand -base64 32` makes one."
            ) from None

    async def send(self, order: WorkOrder, sent: WorkOrder | None) -> None:
        event = _as_event(order, sent)
        body, now = event.model_dump_json(), datetime.now(UTC)
        headers = {
            "Content-Type": "application/cloudevents+json",
            "webhook-id": event.id,
            "webhook-timestamp": str(int(now.timestamp())),
            "webhook-signature": " ".join(signer.sign(event.id, now, body) for signer in self._signers),
        }
        url = self._connection.options.url
        self._connection.check(await self._connection.request("POST", url, content=body, headers=headers))

    async def read_states(self, orders: Mapping[str, WorkOrder]) -> dict[str, OrderState]:
        """A receiver gives its orders no number, and reports on them through the service's routes."""
        return {}


def _as_event(order: WorkOrder, sent: WorkOrder | None) -> OrderEvent:
    """An order's first message has the same id even from a store that was rebuilt."""
    change = order.status if order.status != "open" else "changed" if sent else "raised"
    return OrderEvent(
        id=f"{order.id}-{order.revision if sent else change}",
        type=f"wearplan.order.{change}",
        subject=order.id,
        time=order.as_of,
        data=order,
    )
