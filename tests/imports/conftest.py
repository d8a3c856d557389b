import pytest

from tests.harness import COSTS, settings_of
from tests.imports.importing import Site


@pytest.fixture
async def site(open_service):
    return Site(await open_service(settings_of(**COSTS)))
