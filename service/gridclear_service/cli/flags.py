"""The commands and their flags."""

import argparse
import math
import os
from contextlib import suppress
from typing import Any

import gridclear

ANONYMOUS_HELP = "listen beyond loopback without GRIDCLEAR_API_KEYS"
API_OPTIONS = (
    ("--cors-origins", "LIST", "the web origins that may call the API, with commas between them (default: none)"),
    ("--clear-seconds", "S", "the time that POST /clear may compute (default 30)"),
    ("--max-body-mb", "MB", "a request's body, before and after decompression (default 64)"),
    ("--max-depth", "N", "levels of nesting in JSON (default 32)"),
    ("--max-buses", "N", "in a market (default 100000)"),
    ("--max-lines", "N", "in a market (default 200000)"),
    ("--max-units", "N", "offers, bids, loads and stores in a market (default 200000)"),
    ("--max-sweep-points", "N", "in a sweep (default 1000000)"),
    ("--max-queue", "N", "unfinished jobs (default 10000)"),
    ("--max-requests-per-second", "N", "for each key or, without keys, each address (default 2000)"),
)


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="gridclear", description="Clear electricity markets and find equilibria.")
    parser.add_argument("--version", action="version", version=f"gridclear {gridclear.__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    def command(name: str, summary: str, epilog: str | None = None) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=summary, description=summary, epilog=epilog, allow_abbrev=False)

    variables = "Each option is also a variable: --redis-url is GRIDCLEAR_REDIS_URL."
    serve = command("serve", "start the API, the workers and an embedded Redis", variables)
    serve.add_argument("--host", help="the address to listen on (default 127.0.0.1)")
    serve.add_argument("--port", help="0 picks a free one (default 8000)")
    serve.add_argument("--data-dir", metavar="DIR", help="where jobs are kept (default ./gridclear-data)")
    serve.add_argument("--allow-anonymous", action="store_true", default=None, help=ANONYMOUS_HELP)
    for flag, value, summary in API_OPTIONS:
        serve.add_argument(flag, metavar=value, help=summary)
    worker = command("worker", "compute the jobs of a service that uses the same Redis", variables)
    for queued in (serve, worker):
        queued.add_argument("--workers", metavar="N", help="jobs computed at once (default: one a core, at most 8)")
        queued.add_argument("--redis-url", metavar="URL", help="an outside Redis: redis://, rediss:// or unix://")
        queued.add_argument("--job-retention-seconds", metavar="S", help="how long ended jobs stay (default 86400)")
        queued.add_argument("--cache-mb", metavar="MB", help="the result cache's budget (default 256)")
        queued.add_argument("--job-seconds", metavar="S", help="the time that a job may compute (default 21600)")
        queued.add_argument("--memory-mb", metavar="MB", help="the memory of a computing process (default 4096)")
        queued.add_argument("--log-level", metavar="LEVEL", help="debug, info, warning or error (default info)")

    any_file = "a workbook, CSV tables, a grid file, JSON, or a zip or folder of them; - is standard input"
    read = command("import", "read a market from any file, and write it as JSON or as a workbook")
    read.add_argument("file", metavar="FILE", help=any_file)
    read.add_argument("-o", "--output", metavar="OUT", default="-", help="OUT.json or OUT.xlsx (default: print JSON)")
    clear = command("clear", "clear a market here, with no server")
    run = command("run", "run any study, here or on a service")
    for study, kinds in ((clear, any_file), (run, f"a request, or a market: {any_file}")):
        source = study.add_mutually_exclusive_group(required=True)
        source.add_argument("file", metavar="FILE", nargs="?", help=kinds)
        source.add_argument("--example", metavar="NAME", help="a built-in example in place of FILE, such as fleet-day")
    run.add_argument("--url", default=os.environ.get("GRIDCLEAR_URL"), help="a service's address (GRIDCLEAR_URL)")
    _add_study_flags(run)
    _add_output_flags(clear)
    _add_output_flags(run)
    for each in (read, clear, run):
        reader = each.add_argument_group("reading the file")
        reader.add_argument("--offers", metavar="FILE", help="a table of offers to join with the grid")
        reader.add_argument("--format", help="the format of FILE (default: detected)")
        reader.add_argument("--decimal", metavar="MARK", help="point or comma, where the numbers leave it open")
        reader.add_argument("--encoding", metavar="NAME", help="the code page of text, such as cp1250")
        reader.add_argument("--periods", metavar="WHICH", help="first (default) or all of a PyPSA network's snapshots")
        reader.add_argument("--dates", metavar="ORDER", help="day-first or month-first, where the dates leave it open")
        reader.add_argument(
            "--volumes", metavar="KIND", help="steps, or for running totals cumulative, unit-totals or side-totals"
        )
        reader.add_argument("--areas", metavar="WHICH", help="system (default) or split, for JEPX's curves")
        reader.add_argument(
            "--column", metavar="HEADER=COLUMN", action="append", help="what a header means, as in Kosten=price"
        )
    return parser


def _add_study_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("choosing and setting the study").add_argument
    studies = ("clear", "market-power", "supply-function", "cournot", "best-response", "mitigation", "auction")
    add("--study", choices=studies, help="default: the request's own, the one that a flag needs, or clear")
    add(
        "--strategy",
        type=lambda name: name.replace("_", "-"),
        choices=("unit-multiplier", "firm-multiplier", "firm-markup", "free"),
        help="what a firm may do to its offers (default unit-multiplier). For fleets of flat blocks take free in a"
        " pool, and firm-markup on a network",
    )
    add("--hold-bids", action="store_true", default=None, help="a firm keeps one strategy through all the periods")
    for flag, value, summary in (
        ("--parts", "LIST", "of market-power: structure, financial, physical, observed, or none beside a merger"),
        ("--owners", "A,B", "who is screened, or who plays (default: every owner of an offer)"),
        ("--merge", "A,B", "the owners that merge"),
        ("--divest", "NAME=PLANTS", "plants that they sell to a new owner, with commas between; once for each remedy"),
        ("--interruptible", "BID=MW", "of mitigation: what the operator may curtail; once for each bid"),
    ):
        add(flag, metavar=value, action="append", help=summary)
    add("--player", metavar="OWNER", help="of best-response: who responds")
    add("--contract-share", metavar="SHARE", type=_finite, help="what each firm has sold forward, as 0.8 for 80%%")
    add("--price-cap", metavar="PRICE", type=_finite, help="in place of the market's own")
    add("--time-limit", metavar="S", type=_finite, help="seconds, after which the best so far is returned")
    add("--set", metavar="PATH=VALUE", action="append", help="any field, as in market/rules/power_flow=ac")
    # One list, so that the axes keep their order.
    sweeping: dict[str, Any] = {"metavar": "PATH=1,2,3", "action": "append", "dest": "axes"}
    add("--vary", **sweeping, type=lambda text: ("vary", text), help="sweep: set the field to each value")
    add("--scale", **sweeping, type=lambda text: ("scale", text), help="sweep: multiply the field by each value")


def _add_output_flags(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(notes=())  # what reading the file has to say
    add = parser.add_argument_group("output (default: the finding and the main tables)").add_argument
    add("--report", metavar="OUT", help="write the report, one HTML file; - is standard output")
    add("--workbook", metavar="OUT", help="write a readable workbook: a summary and the main tables")
    add("--xlsx", metavar="OUT", help="write a workbook of every table")
    add("--csv", metavar="OUT", help="write a table as CSV: that of --table, or the first; - is standard output")
    add("--table", metavar="NAME", help="print that table of the result in full, or choose it for --csv")
    add("--all", action="store_true", help="print every table, at full width")
    add("--json", action="store_true", help="print JSON")


def _finite(text: str) -> float:
    with suppress(ValueError):
        if math.isfinite(number := float(text)):
            return number
    raise argparse.ArgumentTypeError(f"{text!r} is not a number")
