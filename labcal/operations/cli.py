"""The `labcal` command. What it does not know, it hands to Django's management commands."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from labcal import __version__
from labcal.compute.text import InputError, bad

_OWN_COMMANDS = ("demo", "serve", "evaluate", "validate")
_UNLOGGED_COMMANDS = ("flush", "loaddata")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message}. See “{self.prog} --help”.\n")


def _port(text: str) -> int:
    if not (text.isascii() and text.isdecimal() and int(text) <= 65535):
        raise argparse.ArgumentTypeError("a port is a number from 0 to 65535")
    return int(text)


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="labcal",
        description="Runs a calibration laboratory.",
        epilog="“labcal help” lists the management commands, such as audit and changepassword.",
    )
    parser.add_argument("--version", action="version", version=f"labcal {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    demo = commands.add_parser("demo", help="load a demonstration lab and serve it")
    demo.add_argument("--port", type=_port, default=8000)
    demo.add_argument("--no-serve", action="store_true", help="only load it and print the logins")
    demo.add_argument("--json", action="store_true", help="print the logins as JSON")

    serve = commands.add_parser("serve", help="migrate and serve a real lab")
    serve.add_argument("--host", default="127.0.0.1")
    serve.add_argument("--port", type=_port, default=8000)

    evaluate = commands.add_parser("evaluate", help="evaluate a record file, with no database")
    evaluate.add_argument("record", type=Path, metavar="RECORD.json")
    evaluate.add_argument("--json", action="store_true", help="print the results as JSON")
    evaluate.add_argument("--pdf", type=Path, metavar="OUT", help="write the results page")
    evaluate.add_argument("--procedure", type=Path, metavar="FILE", help="a procedure file to use")
    evaluate.add_argument(
        "--monte-carlo", action="store_true", help="cross-check each budget by JCGM 101"
    )

    validate = commands.add_parser("validate", help="recompute every worked example")
    validate.add_argument("--json", action="store_true", help="print the report as JSON")
    validate.add_argument("--pdf", type=Path, metavar="OUT", help="write the report")
    validate.add_argument("--procedure", type=Path, metavar="FILE", help="a procedure file to add")
    return parser


def _start_django() -> None:
    import django

    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "labcal.config.settings")
    try:
        django.setup()
    except OSError as error:
        raise bad(
            "{path}: The data folder cannot be used: {cause}. Set LABCAL_DATA_DIR to another.",
            "{path}：无法使用数据目录：{cause}。请通过 LABCAL_DATA_DIR 另行指定。",
            path=error.filename,
            cause=error.strerror,
        ) from error


def _stored_procedures() -> list[str]:
    """Those of the lab in the data folder. Where there is none, nothing is created."""
    from labcal.config.data_folder import DATABASE_FILE, named_folder

    if not (os.environ.get("DATABASE_URL") or (named_folder() / DATABASE_FILE).exists()):
        return []
    _start_django()
    from labcal.operations.management.database import holds_lab, require_migrated
    from labcal.workbench.validation import stored_sources

    if not holds_lab():
        return []
    require_migrated()
    return stored_sources()


def _run(arguments: list[str]) -> None:
    if arguments and arguments[0] not in _OWN_COMMANDS and not arguments[0].startswith("-"):
        _start_django()
        from django.core.management import execute_from_command_line, get_commands

        from labcal.operations.management.database import holds_lab

        if arguments[0] not in (*get_commands(), "help", "version"):
            _parser().error(f"there is no command “{arguments[0]}”")
        if arguments[0] in _UNLOGGED_COMMANDS and holds_lab():
            raise bad(
                "“{name}” would change this lab's data outside the trail. Use the pages.",
                "“{name}”会绕过审计追踪更改实验室数据，请在页面中操作。",
                name=arguments[0],
            )
        execute_from_command_line(["labcal", *arguments])
        return
    options = _parser().parse_args(arguments)
    if options.command == "evaluate":
        from labcal.operations import evaluating

        evaluating.run(
            options.record,
            options.procedure,
            as_json=options.json,
            pdf=options.pdf,
            monte_carlo=options.monte_carlo,
        )
        return
    if options.command == "validate":
        from labcal.operations import validating

        stored = _stored_procedures()
        if not validating.run(stored, options.procedure, as_json=options.json, pdf=options.pdf):
            sys.exit(1)
        return
    if options.command == "demo" and not os.environ.get("LABCAL_DATA_DIR"):
        from labcal.config.data_folder import default_folder

        os.environ["LABCAL_DATA_DIR"] = str(default_folder("labcal-demo"))
    _start_django()
    from labcal.operations import serving

    if options.command == "demo":
        serving.demo(port=options.port, serve=not options.no_serve, as_json=options.json)
    else:
        serving.serve(host=options.host, port=options.port)


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a legacy console lacks ν and ∞
    try:
        _run(list(sys.argv[1:] if argv is None else argv))
    except InputError as error:
        print(f"labcal: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # as under `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    return 0
