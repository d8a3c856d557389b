"""IBM Maximo, through its REST API. Written from IBM's guide, and not yet tried on a real Maximo."""

from wearplan_service.connectors.maximo.destination import MaximoDestination
from wearplan_service.connectors.maximo.history import MaximoHistory

__all__ = ["MaximoDestination", "MaximoHistory"]
