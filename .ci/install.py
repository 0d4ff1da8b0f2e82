"""`pip install ARGUMENTS` for the Makefile, done by uv where it can follow pip's settings, since uv is much faster."""

import ast
import os
import subprocess
import sys
from importlib.util import find_spec

UV = "uv==0.13.15"
PIP = [sys.executable, "-m", "pip", "--disable-pip-version-check"]

# A setting of pip: uv's variable for it, and what parts a list there.
_TRANSLATED = {
    "index-url": ("UV_INDEX_URL", " "),
    "extra-index-url": ("UV_EXTRA_INDEX_URL", " "),
    "find-links": ("UV_FIND_LINKS", ","),
    "trusted-host": ("UV_INSECURE_HOST", " "),
    "constraint": ("UV_CONSTRAINT", " "),
    "cert": ("SSL_CERT_FILE", " "),
    "timeout": ("UV_HTTP_TIMEOUT", " "),
    "default-timeout": ("UV_HTTP_TIMEOUT", " "),
    "no-cache-dir": ("UV_NO_CACHE", " "),
}
_HARMLESS = {
    *("break-system-packages", "cache-dir", "disable-pip-version-check", "no-input", "progress-bar", "quiet"),
    *("require-virtualenv", "retries", "root-user-action"),
}


def uv_settings(listing: str) -> dict[str, str] | None:
    """uv's variables for the output of `pip config list`; None if pip has a setting that uv would not follow."""
    given = dict(line.split("=", 1) for line in listing.splitlines())
    variables = {"UV_INDEX_STRATEGY": "unsafe-best-match"}  # as pip does: the best version on any of the indexes
    for section in ("global.", "install.", ":env:."):
        for name in (name for name in given if name.startswith(section)):
            key = name.removeprefix(section)
            if key in _TRANSLATED:
                variable, separator = _TRANSLATED[key]
                variables[variable] = separator.join(ast.literal_eval(given[name]).split())
            elif key not in _HARMLESS:
                return None
    return variables


def _install_with_uv(arguments: list[str]) -> bool:
    settings = uv_settings(subprocess.run([*PIP, "config", "list"], capture_output=True, text=True, check=True).stdout)
    if settings is None:
        return False
    if not find_spec("uv") and subprocess.call([*PIP, "install", "--quiet", "--only-binary", ":all:", UV]):
        return False
    command = [sys.executable, "-m", "uv", "pip", "install", "--quiet", "--python", sys.executable, *arguments]
    return subprocess.call(command, env={**os.environ, **settings}) == 0


if __name__ == "__main__" and not _install_with_uv(sys.argv[1:]):
    print("Installing with pip, which takes a few minutes.", flush=True)
    sys.exit(subprocess.call([*PIP, "install", "--quiet", *sys.argv[1:]]))
