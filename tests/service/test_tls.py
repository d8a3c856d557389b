"""Every outgoing connection can trust a private certificate authority."""

import ssl

import pytest

from tests.harness import Valkey, free_port, in_process, need, output, settings_of
from tests.orders.standins import Server
from wearplan_service.cli.client import service_client
from wearplan_service.connectors.errors import Unavailable
from wearplan_service.connectors.http import connect
from wearplan_service.errors import Refusal
from wearplan_service.kafka.oauth import TokenProvider
from wearplan_service.settings.kafka import KafkaSettings
from wearplan_service.settings.systems import SystemSettings
from wearplan_service.settings.tls import CA_FILE


class Answering:
    def writes(self, request):
        return False

    def answer(self, request):
        return 200, {"access_token": "granted"}


@pytest.fixture(scope="module")
def certificate(tmp_path_factory):
    path = tmp_path_factory.mktemp("tls") / "ca.pem"
    request = "req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    output(need("openssl"), *request.split(), "-keyout", path.with_suffix(".key"), "-out", path)
    return path


@pytest.fixture
def url(certificate, monkeypatch):
    monkeypatch.setenv("SECRET", "hush")
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, certificate.with_suffix(".key"))
    with Server(Answering(), context) as server:
        yield server.url


async def call_system(url, **options):
    async with connect(SystemSettings(kind="odoo", url=url, secret_env="SECRET", **options)) as connection:
        assert (await connection.request("GET", url)).status == 200


async def call_oauth(url, **options):
    kafka = KafkaSettings(sasl="OAUTHBEARER", username="me", token_url=url, password_env="SECRET", **options)
    assert await TokenProvider(kafka).token() == "granted"


@pytest.mark.parametrize("call", [call_system, call_oauth])
async def test_a_section_or_the_variable_names_the_authority(call, url, certificate, monkeypatch):
    with pytest.raises((Unavailable, ConnectionError), match="CERTIFICATE_VERIFY_FAILED"):
        await call(url)
    await call(url, ca_file=certificate)
    with pytest.raises(Refusal, match="which ca_file names: it holds no certificate"):
        await call(url, ca_file=certificate.with_suffix(".key"))
    monkeypatch.setenv(CA_FILE, str(certificate))
    await call(url)
    monkeypatch.setenv(CA_FILE, "missing.pem")
    with pytest.raises(Refusal, match=f"missing.pem, which {CA_FILE} names: No such file"):
        await call(url)


def test_commands_trust_the_variables_authority(url, certificate, monkeypatch):
    with pytest.raises(Refusal, match="CERTIFICATE_VERIFY_FAILED"), service_client(url) as client:
        client.get("/")
    monkeypatch.setenv(CA_FILE, str(certificate))
    with service_client(url) as client:
        assert client.get("/").is_success


async def test_the_store_trusts_the_variables_authority(certificate, tmp_path, monkeypatch):
    port = free_port()
    files = "--tls-cert-file", certificate, "--tls-key-file", certificate.with_suffix(".key")
    with Valkey(tmp_path, need("redis-server"), ("--tls-port", port, "--tls-auth-clients", "no", *files)):
        with pytest.raises(Refusal, match="CERTIFICATE_VERIFY_FAILED"):
            async with in_process(f"rediss://127.0.0.1:{port}", settings_of()):
                pass
        monkeypatch.setenv(CA_FILE, str(certificate))
        async with in_process(f"rediss://127.0.0.1:{port}", settings_of()) as service:
            await service.store.check()
