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

# The key is of an ordinary Equipment Manager, who lives far from UTC and is no administrator.
_MAKE_KEY = """
groups = [env.ref("maintenance.group_equipment_manager").id]
values = {"name": "wearplan", "login": "wearplan", "tz": "Asia/Seoul", "group_ids": groups}
user = env["res.users"].create(values)
print("KEY", env["res.users.apikeys"].with_user(user).sudo()._generate("rpc", "wearplan", None))
env.cr.commit()
"""


class RealOdoo(OdooPlanner):
    def __init__(self, url, secret):
        self.url, self.secret = url, secret
        self.http = httpx.Client(base_url=url, timeout=120)

    def answer(self, request):
        """Passes a request on, so that a stand-in's faults can befall a real Odoo."""
        headers = {name: value for name, value in request.headers.items() if name != "host"}
        response = self.http.post(request.path, content=request.body, headers=headers)
        return response.status_code, response.content

    def call(self, model, method, **arguments):
        headers = {"Authorization": f"bearer {self.secret}"}
        response = self.http.post(f"/json/2/{model}/{method}", json=arguments, headers=headers)
        assert response.is_success, response.text
        return response.json()

    def clear(self):
        for model in ("maintenance.request", "maintenance.equipment"):
            self.call(model, "unlink", ids=self.call(model, "search", domain=[]))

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
        subprocess.run([*odoo, *options, "-i", "maintenance", "--stop-after-init"], env=env, check=True)
        said = subprocess.check_output([*odoo, "shell", *options], input=_MAKE_KEY, env=env, text=True)
        stack.enter_context(_running([*odoo, *options], env=env))
        system = RealOdoo(f"http://127.0.0.1:{port}", said.partition("KEY ")[2].split()[0])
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
