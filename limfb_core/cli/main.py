"""Reads the command line. Nothing slow is imported until a command needs it."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from limfb_core import __version__
from limfb_core.errors import InputError, StorageError
from limfb_core.parameters.parsing import as_given, value_text
from limfb_core.parameters.spec import Spec
from limfb_core.parameters.table import SPECS, Parameters

_QUESTIONS = {
    "evaluate": "rates, outage, gains and compression at one operating point",
    "design": "the interval, rates, delays and speed that meet the targets",
    "simulate": "run the link on a channel time series",
    "cell": "the CSI scheme, rank and period for an NR cell with a mix of users",
    "sweep": "results against one or two parameters, for up to eight lines",
}
_SWEEP = """what to sweep:
  x             A list, speed_kmh:3,30,90, or a range of so many values, speed_kmh:1..120:30:log
  y             Results of evaluate or design, such as goodput,recommended.interval_ms
  by            A parameter with a line for each value: n:4,16,64
  case          A line that differs in several, quoted: 'case=rank:2,nr:2|Two layers'. Repeat it
  x2            A second parameter, for a map
  target        The level to draw on the page
  mix           Shares of x, 3:80%,30:20%, for the feedback that an adaptive period saves
"""
_UNITS = "A value may carry its unit: d=4ms, k=8slots, speed_kmh=8m/s, rate_hz=28k, outage=6%."


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see {self.prog} --help.")


def main(arguments: Sequence[str] | None = None) -> int:
    """Runs the limfb command, and returns its exit status."""
    for stream in (sys.stdout, sys.stderr):  # A Windows code page has no Greek letters.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        options, rest = _parser().parse_known_args(arguments)
        # argparse leaves the words that follow a flag unclaimed.
        takes_words = options.command in _QUESTIONS
        if strays := [word for word in rest if word.startswith("-") or not takes_words]:
            advice = _advice(strays[0], options.command)
            raise InputError(f"{strays[0]!r} is not an option; {advice}.")
        if options.command == "serve":
            from .serve import serve

            serve(options.host, options.port)
        elif options.command == "uploads":
            from .uploads import manage_uploads

            _print_in_utf8(manage_uploads(options))
        elif options.command == "review":
            from .review import check_review

            verdicts, status = check_review(options)
            _print_in_utf8(verdicts)
            return status
        else:
            from .ask import ask

            _print_in_utf8(ask(options, [*options.words, *rest]))
    except (InputError, StorageError) as error:
        print(f"limfb: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except BrokenPipeError:  # As after `| head`. Python would flush, and fail again, on leaving.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except KeyboardInterrupt:
        return 130
    return 0


def _advice(flag: str, command: str) -> str:
    name = flag.lstrip("-").partition("=")[0].replace("-", "_")
    is_parameter = name in SPECS and command in _QUESTIONS
    return f"write {name}=VALUE" if is_parameter else f"see limfb {command} --help"


def _print_in_utf8(answer: str) -> None:
    """An answer is data for a file or a program, so its bytes must not depend on the console."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    print(answer, flush=True)


def _parser() -> _Parser:
    parser = _Parser(prog="limfb", description="Design limited-feedback beamforming links.")
    parser.add_argument("--version", action="version", version=f"limfb {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    serve = commands.add_parser("serve", help="serve the dashboard and the JSON routes")
    serve.add_argument("--host", default="127.0.0.1", help="default: %(default)s")
    serve.add_argument("--port", default=8050, type=_port, help="default: %(default)s")

    for name, summary in _QUESTIONS.items():
        command = commands.add_parser(
            name,
            help=summary,
            description=f"Prints JSON: {summary}.",
            epilog=_parameter_list(name),
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        about_words = "parameters, as in speed_kmh=30 n=64, or a page's address in quotes"
        command.add_argument("words", nargs="*", metavar="NAME=VALUE|LINK", help=about_words)
        command.add_argument("--codebook-file", type=Path, metavar="F", help="your own codebook")
        if name == "sweep":
            command.add_argument("--csv", action="store_true", help="print tidy CSV instead")
        command.add_argument("--trace-file", type=Path, metavar="F", help="your own channels")
        which = "the file (in the series, if there are two files)"
        command.add_argument("--variable", help=f"which array to read in {which}")
        command.add_argument("--axes", help=f"the order of the axes in {which}")
    review = commands.add_parser("review", help="compute a saved review's figures anew")
    review.description = (
        "Computes the figures of a saved review anew, and says which have moved by more than their "
        "errors. The exit status is 3 if any has."
    )
    review.add_argument("file", type=Path, metavar="FILE", help="the HTML file of a review")
    review.add_argument("--json", action="store_true", help="print JSON, with all that have moved")
    _add_upload_actions(commands.add_parser("uploads", help="list and manage the stored uploads"))
    return parser


def _add_upload_actions(uploads: argparse.ArgumentParser) -> None:
    uploads.description = "Lists every upload in LIMFB_DATA_DIR, or changes one."
    uploads.add_argument("--json", action="store_true", help="print the list as JSON")
    actions = uploads.add_subparsers(dest="action")

    def action(name: str, summary: str) -> argparse.ArgumentParser:
        parser = actions.add_parser(name, help=summary)
        parser.add_argument("id", metavar="ID")
        return parser

    action("rename", "give an upload another name").add_argument("name", metavar="NAME")
    action("note", "write a note on an upload").add_argument("text", metavar="TEXT")
    download = action("download", "save an upload as .npz, or a codebook as CSV")
    download.add_argument("file", nargs="?", type=Path, metavar="FILE")
    delete = action("delete", "delete an upload, and what was cached from it")
    delete.add_argument("--yes", action="store_true", help="do not ask first")


def _port(text: str) -> int:
    if not (text.strip().isdecimal() and len(text) < 10 and int(text) < 2**16):
        raise argparse.ArgumentTypeError("must be a whole number from 0 to 65535")
    return int(text)


def _parameter_list(command: str) -> str:
    like = "design" if command == "sweep" else command
    specs = {name: spec for name, spec in SPECS.items() if spec.is_for(like)}
    width = max(map(len, specs))
    lines = (f"  {name:<{width}} {_about(name, spec)}" for name, spec in specs.items())
    listing = "\n".join(["parameters:", *lines, "", _UNITS])
    return f"{_SWEEP}\n{listing}" if command == "sweep" else listing


def _about(name: str, spec: Spec) -> str:
    default = as_given(name, getattr(Parameters, name))
    usual = "" if default is None or spec.usual else f"; by default {value_text(default)}"
    return f"{spec.label}: {spec.kind.allowed}{usual}"
