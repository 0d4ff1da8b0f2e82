"""The routes of the `notify` setting. A webhook's URL is a secret, so a route is stored and logged only by its name."""

import hashlib
import re
from urllib.parse import urlsplit

_BLOCK = re.compile(r"[a-z0-9-]+/[a-z0-9-]+")
_VARIABLE = re.compile(r"env:[A-Za-z_]\w*", re.ASCII)
MAIL_PREFIX = "mail:"
ROUTE_FORMS = (
    'Write a webhook\'s URL, like "https://HOST/PATH", or "env:VARIABLE" for a URL in the environment, '
    'or a Prefect block as TYPE/NAME, like "slack-webhook/depot".'
)


def is_block(route: str) -> bool:
    return bool(_BLOCK.fullmatch(route))


def is_url(text: str) -> bool:
    try:
        parts = urlsplit(text)
        has_address = bool(parts.hostname) and parts.port != 0
    except ValueError:
        return False
    return parts.scheme in ("http", "https") and has_address and text.isprintable() and " " not in text


def is_route(route: object) -> bool:
    return isinstance(route, str) and (is_block(route) or bool(_VARIABLE.fullmatch(route)) or is_url(route))


def route_name(route: str) -> str:
    if is_block(route) or _VARIABLE.fullmatch(route):
        return route
    return f"webhook-{hashlib.sha256(route.encode()).hexdigest()[:6]}"
