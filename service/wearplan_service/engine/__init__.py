"""The running service: what it offers to HTTP, Kafka and work orders, and the jobs that keep it current."""
