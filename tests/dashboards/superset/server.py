"""A Superset of its own, on loopback, from the environment that `make test-superset` installs."""

import os
import secrets
import socket
import subprocess
from contextlib import contextmanager
from pathlib import Path

import httpx

USER = PASSWORD = "tester"

# One process instead of three commands, each of which would import Superset again.
_SET_UP = f"""
from flask_migrate import upgrade
from superset import db, security_manager
from superset.app import create_app
from superset.extensions import appbuilder

with create_app().app_context():
    upgrade()
    appbuilder.add_permissions(update_perms=True)
    security_manager.sync_role_definitions()
    admin = security_manager.find_role("Admin")
    assert security_manager.add_user({USER!r}, "Test", "User", "tester@localhost", admin, {PASSWORD!r})
    db.session.commit()
"""


@contextmanager
def running_superset(environment: Path, home: Path):
    """Yields the server's address. Its log is `home/superset.log`."""
    database = f"sqlite:///{home / 'superset.db'}?check_same_thread=false&timeout=60"
    settings = f"SECRET_KEY = {secrets.token_hex()!r}\nSQLALCHEMY_DATABASE_URI = {database!r}\n"
    (home / "settings.py").write_text(settings, encoding="utf-8")
    variables = {name: value for name, value in os.environ.items() if not name.startswith("PYTHON")}
    variables |= {"SUPERSET_HOME": str(home), "SUPERSET_CONFIG_PATH": str(home / "settings.py"), "PYTHONUTF8": "1"}
    python = environment / "bin" / "python"
    with (home / "superset.log").open("w") as log, socket.create_server(("127.0.0.1", 0)) as listener:
        options = {"env": variables, "cwd": home, "stdout": log, "stderr": log}
        subprocess.run([python, "-c", _SET_UP], check=True, timeout=600, **options)
        address = f"http://127.0.0.1:{listener.getsockname()[1]}"
        command = [python, "-m", "gunicorn", f"--bind=fd://{listener.fileno()}", "--threads=4", "--timeout=300"]
        command += ["--graceful-timeout=2", "--no-control-socket", "superset.app:create_app()"]
        with subprocess.Popen(command, pass_fds=[listener.fileno()], **options) as server:
            try:
                listener.close()  # so that the request fails at once if the server ends
                httpx.get(f"{address}/health", timeout=300, trust_env=False).raise_for_status()
                yield address
            finally:
                server.terminate()
