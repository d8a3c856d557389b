"""Events in from a topic, by way of Faust, and what the outbox holds out to topics."""
