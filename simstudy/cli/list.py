"""`simstudy list`"""

import textwrap
from argparse import Namespace

from simstudy.config import catalogue, yaml_text


def main(_: Namespace) -> int:
    names = catalogue.shipped()
    margin = max(map(len, names)) + 2
    for name in names:
        content = yaml_text.read(catalogue.ROOT / f"{name}.yaml")
        items = "; ".join(content.get("reproduces", ()))
        text = ": ".join(filter(None, (items, content.get("title"))))
        print(
            textwrap.fill(
                text, 120, initial_indent=name.ljust(margin), subsequent_indent=" " * margin
            )
        )
    return 0
