"""What is worked out from the records: plans, due dates, and the outbox that publishes them."""
