"""The password of the embedded Prefect server, in Prefect's form `USER:PASSWORD`."""

import secrets
import stat
import tempfile
from pathlib import Path
from typing import NamedTuple

PASSWORD_FILE = "railrel-password"


class Password(NamedTuple):
    """`value` is None for an open server. `login_hint` tells the operator where it is, and is safe to log."""

    value: str | None
    login_hint: str


def choose_password(generate: bool) -> Password:
    """One that the operator has set in Prefect's settings always stands. Otherwise the generated one, or none."""
    from prefect.settings import get_current_settings

    settings = get_current_settings()
    stated = {
        "PREFECT_SERVER_API_AUTH_STRING": settings.server.api.auth_string,
        "PREFECT_API_AUTH_STRING": settings.api.auth_string,
    }
    for name, secret in stated.items():
        if secret and secret.get_secret_value():
            return Password(secret.get_secret_value(), f"Log in with the value of {name}.")
    if not generate:
        return Password(None, "It has no password: every user of this machine can read its secrets and change it.")
    path = settings.home.resolve() / PASSWORD_FILE
    return Password(_read_or_create(path), f"Log in with the whole line in {path}")


def restrict_to_owner(path: Path) -> None:
    if (mode := stat.S_IMODE(path.stat().st_mode)) & 0o077:
        path.chmod(mode & 0o700)


def _read_or_create(path: Path) -> str:
    from filelock import FileLock

    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    with FileLock(path.with_suffix(".lock")):  # two first runs must agree on the password
        if not (path.exists() and path.read_bytes().strip()):
            # A temporary file is private from its creation.
            with tempfile.NamedTemporaryFile("w", dir=path.parent, delete=False) as file:
                file.write(f"railrel:{secrets.token_urlsafe(24)}\n")
            Path(file.name).replace(path)
        restrict_to_owner(path)
        return path.read_text(encoding="utf-8-sig").strip()
