"""Work orders: a ledger per destination, kept in line with the plans and with the work done."""
