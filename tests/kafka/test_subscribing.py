"""What the manual promises subscribers: its consumer, the schemas and the AsyncAPI document."""

import json
import re
import subprocess
import sys

import jsonschema
import pytest

from tests.harness import ROOT, event, eventually, need, npm_install, output
from tests.kafka.site import SETTINGS
from tests.orders.standins import Receiver, Server
from wearplan_service.schemas import documents

SCHEMAS = ROOT / "docs/schemas"
VALIDATE = """
const { Parser, fromFile } = require("@asyncapi/parser");
fromFile(new Parser(), process.argv[1]).parse().then(({ document, diagnostics }) => {
  const faults = diagnostics.filter((one) => one.severity === 0).map((one) => one.message);
  console.log(JSON.stringify({ faults, operations: document?.operations().length }));
});
"""


def test_the_published_schemas_are_those_of_the_models():
    assert {path.name: path.read_text() for path in SCHEMAS.iterdir()} == documents(), "run `make schemas`"


def test_the_asyncapi_document_is_valid(tmp_path):
    npm_install(tmp_path, "@asyncapi/parser@3.6.6")
    said = output(need("node"), "--no-warnings", "-e", VALIDATE, SCHEMAS / "asyncapi.json", cwd=tmp_path)
    assert json.loads(said) == {"faults": [], "operations": 9}


@pytest.mark.broker
def test_real_messages_fit_the_schemas_and_the_manuals_consumer_reads_them(site):
    events = [event("installed", 0), event("failed", 30), event("failed", 70), event("running", 190)]
    with Server(Receiver()) as hook:
        orders = f'[[work_orders]]\nkind = "webhook"\nurl = "{hook.url}"\nsecret_env = "SECRET"\n'
        orders += "load_wait_minutes = 0"
        site.configure(f"{SETTINGS}shape = 3\non_hand = 0\n{orders}")
        site.start(env={"SECRET": Receiver.secret})
        site.produce([events, b"{"])
        seen = {
            "event": events,
            "order": list(eventually(lambda: hook.system.events).values()),
            "recommendation": eventually(lambda: site.messages("recommendations")),
            "due": eventually(lambda: site.messages("due")),
            "rejected": eventually(lambda: site.messages("rejected")),
        }
    for name, messages in seen.items():
        for message in messages:
            jsonschema.validate(message, json.loads((SCHEMAS / f"{name}.json").read_text()))

    program = re.search(r"```python\n(.*?)```", (ROOT / "docs/subscribing.md").read_text(), re.DOTALL)[1]
    assert len(program.splitlines()) <= 10
    program = program.replace("127.0.0.1:9092", site.broker.address).replace("wearplan.", f"{site.prefix}.")
    with subprocess.Popen([sys.executable, "-uc", program], stdout=subprocess.PIPE, text=True) as consumer:
        try:
            assert consumer.stdout.readline() == f"seal {seen['recommendation'][0]['summary']}\n"
        finally:
            consumer.kill()
