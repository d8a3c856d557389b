import pytest

from tests.kafka.brokers import JARS, Apache, Tansu
from tests.kafka.site import Site
from tests.orders.standins import Receiver, Server


@pytest.fixture(scope="session")
def broker(tmp_path_factory):
    folder = tmp_path_factory.mktemp("broker")
    with Apache(folder, secured=True) if JARS else Tansu(folder) as started:
        yield started


@pytest.fixture
def site(tmp_path, broker, valkey):
    site = Site(tmp_path, broker, valkey)
    yield site
    site.close()


@pytest.fixture
def hook():
    """A receiver of work orders."""
    with Server(Receiver()) as server:
        yield server
