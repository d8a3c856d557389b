"""The routes that store files."""

from fastapi import APIRouter

from wearplan_service.engine.service import Service
from wearplan_service.web.files import files_router


def imports_router(_: Service) -> APIRouter:
    return files_router()
