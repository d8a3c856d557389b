"""Turns plans into work orders in other systems, and reads back what planners and crews do with them.

Each destination has a `ledger` of its orders. Its `dispatcher` has the ledger compared with the plans
(`review`), saves what must change, and has that sent (`delivery`) to one of the `connectors`.

A review reads what is due (`survey`), matches the orders with their units' `lives`, has `scheduling` choose
the dates, and applies the `rules` to each order. The page's work list (`week`) is made of the same steps.
"""
