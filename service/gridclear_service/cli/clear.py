"""gridclear clear FILE"""

from argparse import Namespace

from gridclear.parsing import parse
from gridclear.progress import ProgressBar
from gridclear.results.encoding import to_json
from gridclear.studies.clearing import STUDY
from gridclear_service.cli.output import check_outputs, write_outputs
from gridclear_service.cli.request_file import import_market, read_input


def main(arguments: Namespace) -> None:
    check_outputs(arguments)
    market = import_market(arguments, read_input(arguments) if arguments.file is None else None)
    request = parse(STUDY.request, to_json({"market": market}))
    with ProgressBar() as bar:
        result = STUDY.run(request, bar)
    write_outputs(result, arguments)
