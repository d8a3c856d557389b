"""Stand-ins for the work-order systems, each with the means for a planner to act on it.

The same tests run on the Odoo stand-in and on a real Odoo. The Maximo stand-in follows IBM's guide alone.
"""

from tests.orders.standins.maximo import Maximo
from tests.orders.standins.odoo import Odoo, Odoo17, OdooPlanner
from tests.orders.standins.server import HANG, LOSE_REPLY, Server
from tests.orders.standins.webhook import Receiver

__all__ = ["HANG", "LOSE_REPLY", "Maximo", "Odoo", "Odoo17", "OdooPlanner", "Receiver", "Server"]
