"""The Maintenance app of Odoo 17, 18 and 19."""

from wearplan_service.connectors.odoo.destination import OdooDestination
from wearplan_service.connectors.odoo.history import OdooHistory

__all__ = ["OdooDestination", "OdooHistory"]
