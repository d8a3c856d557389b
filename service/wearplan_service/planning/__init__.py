"""From events to advice, with no I/O. Files and the service share all of it."""
