"""The process of our own Prefect server, run as a script by `flows.server`.

It starts to serve, on loopback, when a line comes on its input; prints its address; and ends when that input closes.
"""

import asyncio
import gc
import os
import socket
import sys
import threading
from contextlib import closing, suppress
from pathlib import Path

_USUAL_PORT = 4200


def main(scheduling: bool, port: int | None = None) -> None:
    wanted = threading.Event()
    threading.Thread(target=_follow_parent, args=[wanted], daemon=True).start()
    listener = _listen(port, scheduling)
    origin = f"http://127.0.0.1:{listener.getsockname()[1]}"
    os.environ.setdefault("PREFECT_SERVER_CORS_ALLOWED_ORIGINS", origin)  # by default any web page may call it
    os.environ.setdefault("PREFECT_SERVER_SERVICES_EVENT_PERSISTER_FLUSH_INTERVAL", "0.25")
    os.environ["PREFECT_SERVER_UI_API_URL"] = f"{origin}/api"
    os.environ["PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL"] = "ERROR"
    if scheduling:
        os.environ.setdefault("PREFECT_SERVER_SERVICES_SCHEDULER_LOOP_SECONDS", "10")
    else:
        # Only the UI needs the catalogue of block types, and making it imports every Prefect plug-in. Prefect
        # would note the catalogue as made all the same, and no later server would make it.
        os.environ["PREFECT_SERVER_REGISTER_BLOCKS_ON_START"] = "false"
        os.environ["PREFECT_SERVER_MEMOIZE_BLOCK_AUTO_REGISTRATION"] = "false"
    gc.disable()  # the imports make a million objects and free almost none
    import uvicorn
    from filelock import FileLock
    from prefect.server.api.server import create_app
    from prefect.settings import get_current_settings

    wanted.wait()
    home = get_current_settings().home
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


def _follow_parent(wanted: threading.Event) -> None:
    while os.read(sys.stdin.fileno(), 64):
        wanted.set()
    os._exit(0)  # SQLite loses nothing that was committed


def _listen(port: int | None, scheduling: bool) -> socket.socket:
    if scheduling and port is None:
        with suppress(OSError):
            return socket.create_server(("127.0.0.1", _USUAL_PORT))
    return socket.create_server(("127.0.0.1", port or 0))


def _create_database(path: Path) -> None:
    """Prefect's first migration cannot be resumed if it is cut short, so it is done aside."""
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
    aside, whole = path.with_name("railrel-new.db"), path.with_name("railrel-new.db-whole")

    async def migrate() -> None:
        with temporary_database_config(AioSqliteConfiguration(connection_url=f"sqlite+aiosqlite:///{aside}")):
            database = provide_database_interface()
            await database.create_db()
            await (await database.engine()).dispose()

    asyncio.run(migrate())
    with closing(sqlite3.connect(aside)) as made:
        made.execute("vacuum into ?", [str(whole)])
    whole.replace(path)
    for leftover in path.parent.glob("railrel-new.db*"):
        with suppress(OSError):
            leftover.unlink()


if __name__ == "__main__":
    main(sys.argv[1] == "scheduling", *map(int, sys.argv[2:]))
