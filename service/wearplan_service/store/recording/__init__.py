"""Records events in their positions' logs, and keeps each part's tally in step with them."""
