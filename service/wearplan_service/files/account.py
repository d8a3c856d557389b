from wearplan_service.files.findings import errors_naming as placed

__all__ = ["placed"]
