"""gridclear import FILE"""

from argparse import Namespace
from pathlib import Path

import orjson

from gridclear.parsing import parse
from gridclear.results.encoding import to_json
from gridclear_schemas.market import Market
from gridclear_service.cli.output_file import check_writable, write_file
from gridclear_service.cli.request_file import import_market
from gridclear_service.cli.terminal import write_json
from gridclear_service.errors import CommandError


def main(arguments: Namespace) -> None:
    target = arguments.output
    if target != "-":
        if Path(target).suffix.lower() not in (".json", ".xlsx"):
            raise CommandError(f"cannot tell what to write to {target}: its name must end in .json or .xlsx")
        check_writable(target, arguments)
    market = import_market(arguments)
    if target == "-":
        write_json({"market": market})
    elif target.lower().endswith(".json"):
        write_file(target, orjson.dumps({"market": market}, option=orjson.OPT_INDENT_2 | orjson.OPT_APPEND_NEWLINE))
    else:
        from gridclear.results.workbooks import market_workbook  # openpyxl is slow to import

        write_file(target, market_workbook(parse(Market, to_json(market))))
