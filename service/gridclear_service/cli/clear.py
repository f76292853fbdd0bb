"""gridclear clear FILE"""

from argparse import Namespace

from gridclear.parsing import parse
from gridclear.progress import ProgressBar
from gridclear.studies.clearing import STUDY
from gridclear_service.cli.output_file import check_writable, write_xlsx
from gridclear_service.cli.request_file import clear_request
from gridclear_service.cli.terminal import write_result


def main(arguments: Namespace) -> None:
    if arguments.xlsx:
        check_writable(arguments.xlsx, arguments)
    request = parse(STUDY.request, clear_request(arguments))
    with ProgressBar() as bar:
        result = STUDY.fields(request, bar)
    if arguments.xlsx:
        write_xlsx(result, arguments)
    if arguments.json or not arguments.xlsx:
        write_result(result, arguments.json)
