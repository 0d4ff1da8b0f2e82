from tests.flows.conftest import call, webhook  # noqa: F401
