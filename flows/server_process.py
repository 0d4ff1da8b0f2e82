"""The embedded Prefect server, run as a script by `flows.embedded`.

When its password arrives on standard input, it serves on loopback and prints its address. It exits when that input
closes.
"""

import asyncio
import gc
import json
import os
import socket
import sys
import threading
from contextlib import closing, suppress
from pathlib import Path
from queue import SimpleQueue

_DEFAULT_PORT = 4200


def main(scheduling: bool, port: int | None = None) -> None:
    orders = SimpleQueue[bytes]()
    threading.Thread(target=_watch_parent, args=[orders], daemon=True).start()
    listener = _listen(port, scheduling)
    origin = f"http://127.0.0.1:{listener.getsockname()[1]}"
    os.environ.setdefault("PREFECT_SERVER_CORS_ALLOWED_ORIGINS", origin)  # by default any web page may call it
    os.environ.setdefault("PREFECT_SERVER_SERVICES_EVENT_PERSISTER_FLUSH_INTERVAL", "0.25")
    os.environ["PREFECT_SERVER_UI_API_URL"] = f"{origin}/api"
    os.environ["PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL"] = "ERROR"
    if scheduling:
        os.environ.setdefault("PREFECT_SERVER_SERVICES_SCHEDULER_LOOP_SECONDS", "10")
    else:
        # Only the UI needs block types registered, which imports every Prefect plug-in. Without the second setting
        # Prefect would record the skipped registration as done, and no later server would do it.
        os.environ["PREFECT_SERVER_REGISTER_BLOCKS_ON_START"] = "false"
        os.environ["PREFECT_SERVER_MEMOIZE_BLOCK_AUTO_REGISTRATION"] = "false"
    gc.disable()  # the imports allocate a million objects and free almost none
    import uvicorn
    from filelock import FileLock
    from prefect.server.api.server import create_app
    from prefect.settings import get_current_settings
    from pydantic import SecretStr

    settings = get_current_settings()
    password = json.loads(orders.get())["password"]
    settings.server.api.auth_string = SecretStr(password) if password else None
    if password:
        os.umask(0o077)  # the database holds the blocks' secrets
    home = settings.home
    # By default Prefect copies its UI into its own installation, which may be read-only.
    settings.server.ui.static_directory = settings.server.ui.static_directory or str(home / "railrel-ui")
    home.mkdir(parents=True, exist_ok=True)
    migrating = FileLock(home / "railrel-start.lock")  # two servers must not migrate one database at once

    class Server(uvicorn.Server):
        async def startup(self, sockets: list[socket.socket] | None = None) -> None:
            await super().startup(sockets)
            migrating.release()
            gc.freeze()
            gc.enable()
            if self.started:
                print(f"{origin}/api", flush=True)

    migrating.acquire()
    _create_database(home / "prefect.db")
    app = create_app(ephemeral=not scheduling)
    asyncio.run(Server(uvicorn.Config(app, log_level="error", lifespan="on")).serve([listener]))


def _watch_parent(orders: SimpleQueue[bytes]) -> None:
    with open(sys.stdin.fileno(), "rb", buffering=0) as pipe:  # noqa: PTH123
        for line in pipe:
            orders.put(line)
    os._exit(0)  # SQLite loses nothing that was committed


def _listen(port: int | None, scheduling: bool) -> socket.socket:
    if scheduling and port is None:
        with suppress(OSError):
            return socket.create_server(("127.0.0.1", _DEFAULT_PORT))
    return socket.create_server(("127.0.0.1", port or 0))


def _create_database(path: Path) -> None:
    """Prefect's first migration cannot be resumed if it is interrupted, so it is done under a temporary name."""
    import sqlite3

    from prefect.server.database import provide_database_interface
    from prefect.server.database.configurations import AioSqliteConfiguration
    from prefect.server.database.dependencies import temporary_database_config
    from prefect.settings import get_current_settings

    url = get_current_settings().server.database.connection_url
    if path.exists() or not (url and url.get_secret_value().endswith(str(path))):
        return
    for leftover in path.parent.glob("railrel-new.db*"):
        leftover.unlink()
    temporary, complete = path.with_name("railrel-new.db"), path.with_name("railrel-new.db-whole")

    async def migrate() -> None:
        with temporary_database_config(AioSqliteConfiguration(connection_url=f"sqlite+aiosqlite:///{temporary}")):
            database = provide_database_interface()
            await database.create_db()
            await (await database.engine()).dispose()

    asyncio.run(migrate())
    with closing(sqlite3.connect(temporary)) as made:
        made.execute("vacuum into ?", [str(complete)])
    complete.replace(path)
    for leftover in path.parent.glob("railrel-new.db*"):
        with suppress(OSError):
            leftover.unlink()


if __name__ == "__main__":
    main(sys.argv[1] == "scheduling", *map(int, sys.argv[2:]))
