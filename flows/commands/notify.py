"""`railrel notify`."""

from contextlib import ExitStack

from flows.console import echo
from flows.delivery import deliver
from flows.embedded import EmbeddedServer
from flows.routes import DeliveryError, Route, make_routes
from flows.server import connect
from pipeline.errors import ProjectError, RailrelError
from pipeline.folder import project_folder
from pipeline.notifications import compose
from pipeline.project.loader import PROJECT_FILE, load_project
from pipeline.project.routes import ROUTE_FORMS
from pipeline.store.outbox import Notification


def notify(folder: str, password: bool) -> int:
    """Sends a test by every route. If they all work, it also sends what waits in the outbox."""
    root = project_folder(folder).root
    routes = make_routes(load_project(root).routes())
    if not routes:
        raise ProjectError(f"{root / PROJECT_FILE} has no `notify`, so there is no route to test. {ROUTE_FORMS}")
    test = compose(root, "a test", [f"This is a test. Notifications about {root} will arrive here."])
    with ExitStack() as stack:
        no_server = None
        if any(route.needs_prefect for route in routes):
            try:
                stack.enter_context(connect(stack.enter_context(EmbeddedServer(password))))
            except RailrelError as error:
                no_server = str(error).rstrip(".")
        errors = [no_server if no_server and route.needs_prefect else _send(route, test) for route in routes]
        for route, reason in zip(routes, errors, strict=True):
            echo(f"{route.name}: not sent: {reason}." if reason else f"{route.name}: sent.")
        if any(errors):
            return 1
        deliver(root, routes)
    return 0


def _send(route: Route, test: Notification) -> str | None:
    try:
        route.send(test)
    except DeliveryError as error:
        return str(error)
    return None
