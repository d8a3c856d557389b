"""A stand-in for a webhook's receiver."""

from datetime import datetime
from types import SimpleNamespace

import standardwebhooks

SECRET = "whsec_dGhlIHNlY3JldCBvZiB0aGUgdGVzdHMgb25seQ=="


class Receiver:
    """A webhook's receiver, which checks signatures and drops repeats by their id."""

    settings = {"kind": "webhook"}  # noqa: RUF012
    secret = SECRET

    def __init__(self):
        self.events = {}

    def writes(self, request):
        return True

    def answer(self, request):
        try:
            event = standardwebhooks.Webhook(self.secret).verify(request.body, request.headers)
        except standardwebhooks.WebhookVerificationError:
            return 401, b"bad signature"
        self.events.setdefault(request.headers["webhook-id"], event)
        return 204, b""

    def news(self):
        return [(event["type"].rpartition(".")[2], event["data"]["asset"]) for event in self.events.values()]

    def orders(self):
        latest = {event["subject"]: event["data"] for event in list(self.events.values())}
        return [
            SimpleNamespace(**order | {"date": datetime.fromisoformat(order["date"])})
            for order in latest.values()
        ]
