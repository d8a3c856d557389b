"""Starts PostgreSQL and the Odoo that `fetch_odoo.sh` has unpacked, both on loopback ports."""

import os
import shutil
import subprocess
import tempfile
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import httpx

from tests.harness import eventually, free_port
from tests.orders.standins import OdooPlanner

# wearplan's key is of an ordinary Equipment Manager and Inventory user in two companies, who lives far from
# UTC. The tests' planner acts as the administrator.
_MAKE_KEYS = """
companies = (env.company | env["res.company"].create({"name": "South"})).ids
groups = [env.ref(name).id for name in ("maintenance.group_equipment_manager", "stock.group_stock_user")]
values = {"name": "wearplan", "login": "wearplan", "tz": "Asia/Seoul", "group_ids": groups}
user = env["res.users"].create(values | {"company_ids": companies})
admin = env.ref("base.user_admin")
admin.company_ids = companies
keys = env["res.users.apikeys"]
print("KEYS", *(keys.with_user(one).sudo()._generate("rpc", "tests", None) for one in (user, admin)))
env.cr.commit()
"""


class RealOdoo(OdooPlanner):
    def __init__(self, url, secret, admin_key):
        self.url, self.secret, self._admin_key = url, secret, admin_key
        self.http = httpx.Client(base_url=url, timeout=600)

    def answer(self, request):
        """Passes a request on, so that a stand-in's faults can befall a real Odoo."""
        headers = {name: value for name, value in request.headers.items() if name != "host"}
        response = self.http.post(request.path, content=request.body, headers=headers)
        return response.status_code, response.content

    def call(self, model, method, **arguments):
        headers = {"Authorization": f"bearer {self._admin_key}"}
        response = self.http.post(f"/json/2/{model}/{method}", json=arguments, headers=headers)
        assert response.is_success, response.text
        return response.json()

    def reset(self, *, old_api=False):
        """Odoo 19 still serves the API of 17 and 18."""
        self.settings = OdooPlanner.settings | ({"user": "wearplan"} if old_api else {})
        self.set_language("en_US")
        for model in ("maintenance.request", "maintenance.equipment"):
            everything = self.call(model, "search", domain=[], context={"active_test": False})
            self.call(model, "unlink", ids=everything)

    def set_stock(self, item, on_hand):
        product = self.named("product.product", f"Spare {item}", default_code=item, is_storable=True)
        shelf = self.call(
            "ir.model.data", "check_object_reference", module="stock", xml_id="stock_location_stock"
        )
        count = {"product_id": product, "location_id": shelf[1], "inventory_quantity_auto_apply": on_hand}
        self.call("stock.quant", "create", vals_list=[count], context={"inventory_mode": True})

    def answers(self):
        with suppress(httpx.TransportError):
            return self.http.get("/web/health").is_success


@contextmanager
def real_odoo(unpacked):
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        database_port, port = stack.enter_context(_postgres(folder)), free_port()
        odoo = [unpacked / "venv/bin/python", "-m", "odoo"]
        options = (
            f"-d plant --db_host 127.0.0.1 --db_port {database_port} -r odoo --data-dir {folder}/odoo "
            f"--http-interface 127.0.0.1 --http-port {port} --max-cron-threads 0 "
            f"--logfile {unpacked}/odoo.log"
        ).split()
        env = os.environ | {"PYTHONPATH": str(unpacked / "root/usr/lib/python3/dist-packages")}
        subprocess.run([*odoo, *options, "-i", "maintenance,stock", "--stop-after-init"], env=env, check=True)
        said = subprocess.check_output([*odoo, "shell", *options], input=_MAKE_KEYS, env=env, text=True)
        stack.enter_context(_running([*odoo, *options], env=env))
        system = RealOdoo(f"http://127.0.0.1:{port}", *said.partition("KEYS ")[2].split()[:2])
        eventually(system.answers, 300)
        yield system


@contextmanager
def _postgres(folder):
    found = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    assert found, "PostgreSQL's server is not installed"
    tools, port, options = Path(found).resolve().parent, free_port(), {"cwd": folder}
    if os.geteuid() == 0:  # PostgreSQL will not run as root
        shutil.chown(folder, "postgres")
        options["user"] = "postgres"
    subprocess.run(
        [tools / "initdb", "-D", "db", "-U", "odoo", "-A", "trust", "-E", "UTF8"], check=True, **options
    )
    with _running(
        [tools / "postgres", "-D", "db", "-F", "-h", "127.0.0.1", "-p", str(port), "-k", ""], **options
    ):
        ready = [tools / "pg_isready", "-q", "-h", "127.0.0.1", "-p", str(port)]
        eventually(lambda: subprocess.run(ready).returncode == 0)
        yield port


@contextmanager
def _running(command, **options):
    with subprocess.Popen(command, **options) as process:
        try:
            yield
        finally:
            process.terminate()
