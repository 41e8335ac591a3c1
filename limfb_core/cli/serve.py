"""The serve command: gunicorn where the platform has it, else Werkzeug's threaded server."""

import importlib
import socket
from typing import Any

from limfb_core.errors import InputError
from limfb_core.runtime import environment
from limfb_core.runtime.jobs import REQUEST_THREADS

ON_SERVING = "limfb-on-serving"
"""The Flask extension to call in each process that will take requests."""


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
    try:
        from gunicorn.app.base import BaseApplication
    except ImportError:
        from werkzeug.serving import make_server

        server.extensions[ON_SERVING]()
        make_server(host, port, server, threaded=True, fd=listener.fileno()).serve_forever()
        return

    # Made once, because gunicorn loads its configuration again on SIGHUP.
    options = gunicorn_options() | {"bind": f"fd://{listener.detach()}"}

    class Application(BaseApplication):  # type: ignore[misc]
        def load_config(self) -> None:
            for name, value in options.items():
                self.cfg.set(name, value)

        def load(self) -> Any:
            return server

    Application().run()


def gunicorn_options() -> dict[str, object]:
    """Returns settings with threads, as a request mostly waits on kernels that free the GIL."""
    return {
        "workers": environment.workers(),
        "worker_class": "gthread",
        "threads": REQUEST_THREADS,
        "preload_app": True,  # The workers share the memory of the imports.
        "post_worker_init": lambda worker: worker.wsgi.extensions[ON_SERVING](),
        "timeout": 60,  # For a hung worker. With threads it does not bound a request.
        "graceful_timeout": 5,
        "control_socket_disable": True,  # Unused, and it wants a writable home folder.
    }
