"""`simstudy table`"""

from argparse import Namespace

from simstudy.cli.encoding import redirect_as_utf8
from simstudy.errors import InputError
from simstudy.study.opening import load


def main(arguments: Namespace) -> int:
    where: dict[str, list[str]] = {}
    for text in arguments.where:
        column, equals, values = text.partition("=")
        if not equals:
            raise InputError(f"--where {text}: write COLUMN=VALUE, as in n=200 or score=CRPS,LogS.")
        wanted = where.setdefault(column.strip(), [])
        wanted += (values, *(value.strip() for value in values.split(",")))
    options = {"statistic": arguments.statistic, "where": where, "across": arguments.across}
    redirect_as_utf8()
    print(load(arguments.folder).tabulate(arguments.format, **options), end="")
    return 0
