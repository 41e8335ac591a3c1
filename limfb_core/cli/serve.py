"""The serve command: gunicorn where a process can safely fork, else Werkzeug's threaded server."""

import importlib
import importlib.util
import socket
import sys
from typing import Any

from limfb_core.errors import InputError
from limfb_core.runtime import environment
from limfb_core.runtime.jobs import REQUEST_THREADS

ON_SERVING = "limfb-on-serving"
"""The Flask extension to call in each process that will take requests."""
LONGEST_REQUEST_LINE = 2**16
"""The bytes that either server reads of a request's first line. Werkzeug's limit is fixed at this.

A sweep may list 1,000 values, which take about 25,000 bytes if each has all its digits.
"""


def serve(host: str, port: int) -> None:
    environment.check()
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family, backlog=512)
    except (OSError, UnicodeError, TypeError) as error:
        raise InputError(
            f"--host and --port name an address that cannot be served: {error}."
        ) from None
    address = f"[{host}]" if family == socket.AF_INET6 else host
    url = f"http://{address}:{listener.getsockname()[1]}{environment.url_prefix()}"

    # A wheel holds the checkout's app.py as the package limfb_app.
    server = importlib.import_module("app" if environment.is_checkout() else "limfb_app").server
    print(f"limfb is serving on {url}", flush=True)
    if _can_fork_once_loaded() and importlib.util.find_spec("gunicorn"):
        _serve_with_gunicorn(server, listener)
    else:
        _serve_in_this_process(server, listener, host, port)


def gunicorn_options() -> dict[str, object]:
    """Returns settings with threads, as a request mostly waits on kernels that free the GIL."""
    return {
        "workers": environment.workers(),
        "worker_class": "gthread",
        "threads": REQUEST_THREADS,
        "preload_app": _can_fork_once_loaded(),  # The workers then share the memory of the imports.
        "post_worker_init": _prepare_worker,
        "limit_request_line": LONGEST_REQUEST_LINE,
        "timeout": 60,  # For a hung worker. With threads it does not bound a request.
        "graceful_timeout": 5,
        "control_socket_disable": True,  # Unused, and it wants a writable home folder.
    }


def _can_fork_once_loaded() -> bool:
    """On macOS, NumPy and SQLite use system libraries that can crash in a forked child."""
    return sys.platform not in ("darwin", "win32")


def _serve_in_this_process(server: Any, listener: socket.socket, host: str, port: int) -> None:
    from werkzeug.serving import make_server

    server.extensions[ON_SERVING]()
    make_server(host, port, server, threaded=True, fd=listener.fileno()).serve_forever()


def _serve_with_gunicorn(server: Any, listener: socket.socket) -> None:
    from gunicorn.app.base import BaseApplication

    # Made once, because gunicorn loads its configuration again on SIGHUP.
    options = gunicorn_options() | {"bind": f"fd://{listener.detach()}"}

    class Application(BaseApplication):  # type: ignore[misc]
        def load_config(self) -> None:
            for name, value in options.items():
                self.cfg.set(name, value)

        def load(self) -> Any:
            return server

    Application().run()


def _prepare_worker(worker: Any) -> None:
    from gunicorn.http import message

    # gunicorn cuts limit_request_line down to this constant, which is 8,190. Its only other choice
    # is no limit at all, under which one endless line would fill the worker's memory.
    message.MAX_REQUEST_LINE = LONGEST_REQUEST_LINE
    worker.wsgi.extensions[ON_SERVING]()
