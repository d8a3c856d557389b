"""Stage 3, rows to records: turns each table into events or lives, and checks them against each other."""
