"""The ways to deliver a notification. No error or log line from here holds an address, which may be a secret."""

import html
import logging
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import TYPE_CHECKING, Any, Protocol

from pipeline.project.routes import is_block, is_url, route_name
from pipeline.store.outbox import Notification

if TYPE_CHECKING:
    import httpx
    from prefect.blocks.abstract import NotificationBlock

_TIMEOUT_SECONDS = 10


class DeliveryError(Exception):
    """The message says what went wrong. `is_transient`: another attempt in a few seconds may succeed."""

    def __init__(self, reason: str, is_transient: bool = False) -> None:
        super().__init__(reason)
        self.is_transient = is_transient


class Route(Protocol):
    """Both methods raise only DeliveryError. `name` identifies the route in the outbox and in logs."""

    name: str
    needs_prefect: bool

    def check(self) -> None:
        """Tests as much as can be tested without sending."""

    def send(self, notification: Notification) -> None: ...


def make_routes(settings: Iterable[str]) -> list[Route]:
    """The routes for the entries of `notify`."""
    return [BlockRoute(setting) if is_block(setting) else WebhookRoute(setting) for setting in settings]


class WebhookRoute:
    """Posts JSON to a URL, which the setting gives directly or as `env:VARIABLE`."""

    needs_prefect = False

    def __init__(self, setting: str) -> None:
        self.name, self._setting = route_name(setting), setting

    def check(self) -> None:
        """Any answer from the host will do. The webhook's own path is not called, since that might trigger it."""
        with _without_secrets():
            _request("HEAD", self._url().copy_with(raw_path=b"/"))

    def send(self, notification: Notification) -> None:
        subject, body = notification.subject, notification.body
        # Chat services read `text`, where an unescaped <...> would be a link or a mention.
        message = {"subject": subject, "body": body, "text": html.escape(f"{subject}\n{body}", quote=False)}
        with _without_secrets():
            _request("POST", self._url(), json=message).raise_for_status()

    def _url(self) -> "httpx.URL":
        import httpx

        if not self._setting.startswith("env:"):
            return httpx.URL(self._setting)
        variable = self._setting.removeprefix("env:")
        if not is_url(url := os.environ.get(variable, "").strip()):
            raise DeliveryError(f"the environment variable {variable} {'holds no URL' if url else 'is not set'}")
        return httpx.URL(url)


class BlockRoute:
    """A Prefect notification block. Once loaded, it works without the server."""

    needs_prefect = True

    def __init__(self, slug: str) -> None:
        self.name = slug

    def check(self) -> None:
        _ = self._block

    def send(self, notification: Notification) -> None:
        from prefect.blocks.abstract import NotificationError

        # Most blocks swallow a delivery error unless `raise_on_failure` is on.
        with _without_secrets(), self._block.raise_on_failure():
            try:
                self._block.notify(notification.body, subject=notification.subject)  # type: ignore[unused-coroutine]
            except NotificationError:
                raise DeliveryError("the service did not accept it", is_transient=True) from None

    @cached_property
    def _block(self) -> "NotificationBlock":
        from prefect.blocks.abstract import NotificationBlock
        from prefect.blocks.core import Block
        from prefect.exceptions import ObjectNotFound

        try:
            block = Block.load(self.name)
        except Exception as error:
            if isinstance(error.__cause__, ObjectNotFound):
                raise DeliveryError("the Prefect server has no block of that name") from None
            raise DeliveryError(f"the block could not be loaded from Prefect ({type(error).__name__})") from None
        if not isinstance(block, NotificationBlock):
            raise DeliveryError("it is not a notification block")
        return block


def _request(method: str, url: "httpx.URL", **options: Any) -> "httpx.Response":
    import httpx

    may_use_proxy = url.scheme == "https" or url.host not in ("localhost", "127.0.0.1", "::1")
    return httpx.request(method, url, timeout=_TIMEOUT_SECONDS, trust_env=may_use_proxy, **options)


@contextmanager
def _without_secrets() -> Iterator[None]:
    """Errors and httpx's request log quote the URL. Replaces the former with DeliveryError, and drops the latter."""
    import httpx

    def drop(_: logging.LogRecord) -> bool:
        return False

    logging.getLogger("httpx").addFilter(drop)
    try:
        yield
    except DeliveryError:
        raise
    except httpx.HTTPStatusError as error:
        code = error.response.status_code
        raise DeliveryError(f"the service answered {code}", is_transient=code >= 500 or code in (408, 429)) from None
    except httpx.TransportError as error:
        cause = "its certificate is not trusted" if "CERTIFICATE_VERIFY" in str(error) else type(error).__name__
        raise DeliveryError(f"the service cannot be reached ({cause})", is_transient=True) from None
    except Exception as error:
        raise DeliveryError(f"its address or the proxy settings are unusable ({type(error).__name__})") from None
    finally:
        logging.getLogger("httpx").removeFilter(drop)
