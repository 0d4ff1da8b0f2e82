"""`railrel notify`."""

from collections.abc import Callable
from contextlib import ExitStack
from functools import partial

from flows.console import echo
from flows.delivery import deliver
from flows.embedded import EmbeddedServer
from flows.mail import mail_routes
from flows.routes import DeliveryError, make_routes
from flows.server import connect
from pipeline.errors import ProjectError, RailrelError
from pipeline.folder import project_folder
from pipeline.notifications import compose
from pipeline.project.loader import PROJECT_FILE, load_project
from pipeline.project.routes import ROUTE_FORMS


def notify(folder: str, password: bool) -> int:
    """Sends a test by every route, and to every recipient. If they all work, it also sends what waits in the outbox."""
    root = project_folder(folder).root
    project = load_project(root)
    routes, recipients = make_routes(project.routes()), mail_routes(root, project)
    if not (routes or recipients):
        problem = "has no `notify` and no [[recipient]], so there is no route to test"
        raise ProjectError(f"{root / PROJECT_FILE} {problem}. {ROUTE_FORMS}")
    test = compose(root, "a test", [f"This is a test. Notifications about {root} will arrive here."])
    with ExitStack() as stack:
        no_server = None
        if any(route.needs_prefect for route in routes):
            try:
                stack.enter_context(connect(stack.enter_context(EmbeddedServer(password))))
            except RailrelError as error:
                no_server = str(error).rstrip(".")
        errors = {
            route.name: no_server if no_server and route.needs_prefect else _error_of(partial(route.send, test))
            for route in routes
        }
        errors |= {recipient.name: _error_of(recipient.send_test) for recipient in recipients}
        for name, reason in errors.items():
            echo(f"{name}: not sent: {reason}." if reason else f"{name}: sent.")
        if any(errors.values()):
            return 1
        deliver(root, routes)
    return 0


def _error_of(send: Callable[[], None]) -> str | None:
    try:
        send()
    except DeliveryError as error:
        return str(error)
    return None
