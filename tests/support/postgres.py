"""An `mlflow server` on a PostgreSQL of its own, both on loopback."""

import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

from support.commands import free_port, lacking, listens, started, wait_for


@contextmanager
def mlflow_on_postgres():
    """Yield the server's URI, and a function that runs `pg_ctl` on its database."""
    tools = [*Path("/usr/lib/postgresql").glob("*/bin")] or lacking("PostgreSQL is not installed")
    folder, port, web = Path(tempfile.mkdtemp(prefix="postgres")), free_port(), free_port()
    owner = None if os.geteuid() else "postgres"  # it refuses to run as root
    if owner:
        shutil.chown(folder, owner)

    def control(*arguments):
        command = [max(tools) / "pg_ctl", "--silent", "-D", folder / "data", "-l", folder / "log"]
        subprocess.run([*command, *arguments], user=owner, cwd=folder, check=True)

    with ExitStack() as stack:
        stack.callback(shutil.rmtree, folder)
        control("init", "-o", "--auth=trust --username=hea")
        with open(folder / "data/postgresql.conf", "a") as file:
            file.write(f"listen_addresses = '127.0.0.1'\nport = {port}\n")
            file.write("unix_socket_directories = ''\n")
        control("start")
        stack.callback(control, "stop", "--mode=immediate")
        store = f"postgresql+psycopg2://hea@127.0.0.1:{port}/postgres"
        command = [sys.executable, "-m", "mlflow", "server", "--backend-store-uri", store]
        command += ["--host", "127.0.0.1", "--port", web, "--workers", 2]
        quiet = {"MLFLOW_DISABLE_TELEMETRY": "true", "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
        server = stack.enter_context(started(*command, env=os.environ | quiet))
        wait_for(lambda: listens(web) or server.poll() is not None)
        assert server.poll() is None, server.log.read_text()
        yield f"http://127.0.0.1:{web}", control
