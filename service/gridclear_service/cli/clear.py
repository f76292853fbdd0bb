"""gridclear clear FILE"""

from argparse import Namespace

from gridclear.engine.deadline import Monitor
from gridclear.parsing import parse
from gridclear.studies.clearing import STUDY
from gridclear_service.cli.output_file import check_writable, write_xlsx
from gridclear_service.cli.request_file import clear_request
from gridclear_service.cli.terminal import write_result


def main(arguments: Namespace) -> None:
    if arguments.xlsx:
        check_writable(arguments.xlsx, arguments)
    result = STUDY.run(parse(STUDY.request, clear_request(arguments)), Monitor())
    if arguments.xlsx:
        write_xlsx(result, arguments)
    if arguments.json or not arguments.xlsx:
        write_result(result, arguments.json)
