"""`simstudy table`"""

from argparse import Namespace

from simstudy.cli.encoding import redirect_as_utf8
from simstudy.errors import InputError
from simstudy.study.opening import is_comparison, load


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
    if is_comparison(arguments.folder):
        # A run's tables need none of the comparison's modules, which are slow to import.
        from simstudy.comparison import layouts, stored

        text = layouts.typeset(stored.tables_in(arguments.folder), arguments.format, **options)
    else:
        text = load(arguments.folder).tabulate(arguments.format, **options)
    print(text, end="")
    return 0
