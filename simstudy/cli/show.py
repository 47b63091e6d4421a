"""`simstudy show`"""

from argparse import Namespace

from simstudy.cli.encoding import keeps_unicode
from simstudy.config import loading, yaml_text
from simstudy.config.schema import Config
from simstudy.config.validation import validated
from simstudy.study.study import Study, read_plugins


def main(arguments: Namespace) -> int:
    composed = loading.compose(
        arguments.experiment, arguments.overrides, full=arguments.full, data=arguments.data
    )
    if composed.needs_files:  # Its file need not be at hand to be shown.
        validated(Config, composed.content)
    else:
        composed = Study(composed, read_plugins(arguments.plugin)).composed
    content = composed.content
    in_order = {key: content[key] for key in Config.model_fields if key in content}
    print(yaml_text.dump(in_order, is_ascii=not keeps_unicode()), end="")
    return 0
