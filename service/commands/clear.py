"""gridclear clear FILE"""

from argparse import Namespace

from gridclear.deadline import Monitor
from schemas.clearing import STUDY
from schemas.parsing import parse
from service.output_file import check_writable, write_xlsx
from service.request_file import clear_request
from service.terminal import write_result


def main(arguments: Namespace) -> None:
    if arguments.xlsx:
        check_writable(arguments.xlsx, arguments)
    result = STUDY.run(parse(STUDY.request, clear_request(arguments)), Monitor())
    if arguments.xlsx:
        write_xlsx(result, arguments)
    if arguments.json or not arguments.xlsx:
        write_result(result, arguments.json)
