"""A webhook: CloudEvents, signed to Standard Webhooks."""

from collections.abc import Sequence
from datetime import UTC, datetime

import standardwebhooks
from standardwebhooks.webhooks import EmptyWebhookSecretError

from wearplan_service.errors import Refusal
from wearplan_service.orders.destinations.line import Line
from wearplan_service.orders.entry import Seen
from wearplan_service.orders.order import Order, OrderEvent
from wearplan_service.settings.orders import OrderSettings


class Webhook:
    def __init__(self, line: Line, terms: OrderSettings, secret: str) -> None:
        self._line = line
        self._url = terms.url
        try:
            self._signers = [standardwebhooks.Webhook(one) for one in secret.split()]
        except (ValueError, EmptyWebhookSecretError):
            raise Refusal(
                f"The secret in {terms.secret_env} must be base64, with or without whsec_ before it. "
                "`openssl rand -base64 32` makes one."
            ) from None

    async def send(self, order: Order, sent: Order | None) -> None:
        event = announcement(order, sent)
        body, now = event.model_dump_json(), datetime.now(UTC)
        headers = {
            "Content-Type": "application/cloudevents+json",
            "webhook-id": event.id,
            "webhook-timestamp": str(int(now.timestamp())),
            "webhook-signature": " ".join(signer.sign(event.id, now, body) for signer in self._signers),
        }
        self._line.check(await self._line.request("POST", self._url, content=body, headers=headers))

    async def look(self, numbers: Sequence[str]) -> dict[str, Seen]:
        """A receiver gives its orders no number, and reports on them through the service's routes."""
        return {}


def announcement(order: Order, sent: Order | None) -> OrderEvent:
    """An order's first message has the same id even from a store that was rebuilt."""
    news = order.status if order.status != "open" else "changed" if sent else "raised"
    return OrderEvent(
        id=f"{order.id}-{order.revision if sent else news}",
        type=f"wearplan.order.{news}",
        subject=order.id,
        time=order.as_of,
        data=order,
    )
