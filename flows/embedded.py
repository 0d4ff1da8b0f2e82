"""The embedded Prefect server, as its parent process sees it. `flows.server_process` is the child."""

import json
import subprocess
import sys
import tempfile
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Self
from urllib.parse import urlsplit

from flows.password import Password, choose_password, restrict_to_owner
from pipeline.errors import RailrelError
from pipeline.runtime.executor import submit

_START_SECONDS = 300


class ServerStartError(RailrelError):
    """The embedded server did not start. The argument is the reason."""

    def __str__(self) -> str:
        return f"The embedded Prefect server did not start: {str(self.args[0]).rstrip('.')}."


class EmbeddedServer:
    """`launch` starts the process early, since its imports are slow. It serves only after `start`.

    The process exits when its standard input closes, which happens even if this process is killed.
    With `scheduling` it also runs the scheduler and the UI. `generate_password`: see `choose_password`.
    """

    url: str
    password: Password

    def __init__(self, generate_password: bool = True, scheduling: bool = False, port: int | None = None) -> None:
        self._generate_password, self._scheduling, self._port = generate_password, scheduling, port
        self._process: subprocess.Popen[str] | None = None
        self._resources = ExitStack()
        self._cwd: Path | None = None
        with suppress(FileNotFoundError):  # Prefect reads settings from the working folder, and may change it
            self._cwd = Path.cwd()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def launch(self) -> None:
        script = Path(__file__).with_name("server_process.py")
        command = [sys.executable, "-P", str(script), "scheduling" if self._scheduling else "embedded"]
        command += [] if self._port is None else [str(self._port)]
        self._log = self._resources.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        process = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            text=True,
            cwd=self._cwd,
            start_new_session=True,  # so that Ctrl-C does not end it before it has recorded the interruption
        )
        self._process = self._resources.enter_context(process)

    def start(self) -> None:
        from prefect.settings import get_current_settings

        try:
            self.password = choose_password(self._generate_password)
            if self.password.value:  # the database holds the blocks' secrets, and the key to them
                for path in get_current_settings().home.glob("prefect.db*"):
                    with suppress(FileNotFoundError):
                        restrict_to_owner(path)
        except (OSError, UnicodeDecodeError) as error:
            raise ServerStartError(f"{error}. Set PREFECT_HOME to a folder that this user owns") from None
        self._serve()

    def restart(self) -> None:
        """On the same port and with the same password, so that clients only have to retry."""
        self.stop()
        self._port = urlsplit(self.url).port
        self._serve()

    def has_died(self) -> bool:
        return self._process is None or self._process.poll() is not None

    def stop(self) -> None:
        if self._process:
            self._process.kill()
        self._process = None
        with suppress(OSError):
            self._resources.close()

    def _serve(self) -> None:
        if self._process is None:
            self.launch()
        assert self._process and self._process.stdin and self._process.stdout
        with suppress(OSError):  # through the pipe, because any user can read a command line
            print(json.dumps({"password": self.password.value}), file=self._process.stdin, flush=True)
        addresses = (line.strip() for line in self._process.stdout if line.startswith("http://127.0.0.1:"))
        with suppress(TimeoutError):
            if url := submit(next, addresses, "").result(timeout=_START_SECONDS):
                self.url = url
                return
        self._process.kill()
        self._log.seek(0)
        last = self._log.read().decode(errors="replace").strip().splitlines()[-1:] or ["it gave no reason"]
        raise ServerStartError(last[0])
