"""The `railrel` command: its arguments and exit statuses."""

import argparse
import atexit
import gc
import io
import math
import os
import signal
import sys
import tempfile
import traceback
from contextlib import suppress
from pkgutil import resolve_name

from flows.console import echo_error
from pipeline import __version__
from pipeline.errors import RailrelError

# Each command's function takes its options by name and returns the exit status. It is imported only when it is called.
COMMANDS = {
    "demo": "flows.commands.running:demo",
    "init": "flows.commands.init:init",
    "check": "flows.commands.check:check",
    "run": "flows.commands.running:run",
    "serve": "flows.commands.running:serve",
    "status": "flows.commands.status:status",
    "notify": "flows.commands.notify:notify",
    "query": "flows.commands.query:query",
    "dashboard": "flows.commands.dashboard:dashboard",
    "approve": "flows.commands.decisions:approve",
    "forget": "flows.commands.decisions:forget",
    "restore": "flows.commands.restore:restore",
}

_EXIT_STATUSES = """exit status:
  0  published; rejected rows are reported
  1  failed, and the last publication stands
  2  wrong call or project file
  3  published, but a whole file was refused
  4  with run --strict: published, but a part failed or a notification was not delivered"""


def main(arguments: list[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    # The imports allocate a million objects and free almost none, so frequent garbage collection only costs time.
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)
    # The batches already use every core, and idle BLAS threads spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    options = vars(_parser().parse_args(arguments))
    command = options.pop("command")
    # Errors are printed below, so Prefect's console log is silenced. Its log still reaches the server.
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    before = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        status: int = resolve_name(COMMANDS[command])(**options)
        sys.stdout.flush()
    except RailrelError as error:
        echo_error(str(error))
        return error.exit_status
    except KeyboardInterrupt:
        echo_error("Interrupted.")
        return 128 + signal.SIGINT
    except BrokenPipeError:  # the reader, such as `head`, has closed the pipe
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except OSError as error:
        echo_error(f"{error}. Check the path and its permissions.")
        return 1
    except Exception as error:
        echo_error(f"This is a fault in railrel: {type(error).__name__}: {error}\n{_save_traceback()}")
        return 1
    finally:
        signal.signal(signal.SIGTERM, before)
    return status


def _save_traceback() -> str:
    try:
        with tempfile.NamedTemporaryFile(prefix="railrel-fault-", suffix=".txt", delete=False) as file:
            file.write(traceback.format_exc().encode(errors="backslashreplace"))
    except OSError:
        return traceback.format_exc()
    return f"Please report it, with the details in {file.name}"


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="railrel",
        description="Turns a folder of failure exports into a warehouse, a report and reliability targets.",
        epilog=_EXIT_STATUSES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"railrel {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def add(name: str, purpose: str) -> argparse.ArgumentParser:
        command = commands.add_parser(name, help=purpose, description=f"{purpose[0].upper()}{purpose[1:]}.")
        if name != "demo":
            command.add_argument("folder", metavar="DIR", help="the project folder, which holds inbox/")
        return command

    demo = add("demo", "write three simulated examples, run them and show the findings")
    demo.add_argument("folder", metavar="DIR", nargs="?", default="railrel-demo", help="default: ./%(default)s")

    init = add("init", "write a commented railrel.toml for the files in the inbox")
    init.add_argument("--force", action="store_true", help="replace railrel.toml, keeping the old one beside it")

    add("check", "show what a run would load and reject, and change nothing")

    run = add("run", "load, analyse and publish: the nightly job")
    run.add_argument("--as-of", metavar="DATE", help='the last day to analyse, like 2024-12-31, or "today"')
    run.add_argument(
        "--strict", action="store_true", help="exit with 4 if an analysis, a document, a query or a notification failed"
    )

    serve = add("serve", "run the job on a schedule")
    serve.add_argument("--cron", default="0 2 * * *", help='in the project\'s time zone; default: "%(default)s"')
    serve.add_argument("--port", type=_port, help="of the Prefect server that it starts; default: 4200 or a free one")

    for command in (demo, run):
        command.add_argument("--direct", action="store_true", help="run the same stages without Prefect")
    for command in (run, serve):
        command.add_argument("--dask", metavar="ADDRESS", help="spread the analyses over this Dask cluster")

    status = add("status", "show the last run, the freshness of the data, rejects and notices")
    status.add_argument("--max-age", metavar="HOURS", type=_hours, help="exit with 1 if no run ended well in that time")

    notify = add("notify", "send a test message by every route of the notify setting, and to every recipient")
    for command in (run, serve, notify):
        command.add_argument(
            "--no-password", dest="password", action="store_false", help="generate none for the embedded Prefect server"
        )

    query = add("query", "run a read-only query on the warehouse")
    query.add_argument("sql", metavar="SQL")
    query.add_argument("--format", dest="style", choices=("table", "csv", "json"), default="table")

    dashboard = add("dashboard", "write dashboards for Superset to import")
    dashboard.add_argument("--output", metavar="FILE", default="dashboards.zip", help="default: ./%(default)s")
    dashboard.add_argument("--warehouse", metavar="PATH", help="where Superset sees warehouse.duckdb, if elsewhere")
    dashboard.add_argument("--name", help="what identifies the project in Superset; default: from the folder's path")

    approve = add("approve", "freeze the proposed targets as a year's plan")
    approve.add_argument("--year", type=_year, required=True)
    approve.add_argument(
        "--from", dest="source", metavar="FILE", help="your own figures: the edited workbook, or a table of sites"
    )
    approve.add_argument("--dry-run", action="store_true", help="show what would be approved, and store nothing")

    forget = add("forget", "withdraw a file that was loaded by mistake")
    forget.add_argument("file", metavar="FILE", help="its name in the inbox")
    forget.add_argument("--version", metavar="SHA", help="only the version whose SHA-256 starts so; default: all")
    forget.add_argument("--undo", action="store_true", help="take a forgotten file back")

    restore = add("restore", "write the stored versions of the files into a folder, and verify them")
    restore.add_argument("target", metavar="TARGET", help="the folder to write in")
    restore.add_argument("--version", metavar="SHA", help="only the version whose SHA-256 starts so; default: all")
    return parser


def _year(text: str) -> int:
    if not (text.isdecimal() and 1900 <= int(text) <= 2200):
        raise argparse.ArgumentTypeError(f'"{text}" is not a year. Write it in full, like 2025.')
    return int(text)


def _hours(text: str) -> float:
    with suppress(ValueError):
        if 0 < float(text) < math.inf:
            return float(text)
    raise argparse.ArgumentTypeError(f'"{text}" is not a number of hours. Give one above 0, like 26.')


def _port(text: str) -> int:
    if not (text.isdecimal() and int(text) < 2**16):
        raise argparse.ArgumentTypeError(f'"{text}" is not a port. Give a number up to 65535.')
    return int(text)
