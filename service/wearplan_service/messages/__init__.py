"""The messages that the service takes in and publishes."""
