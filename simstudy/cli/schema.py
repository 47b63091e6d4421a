"""`simstudy schema`"""

import json
from argparse import Namespace

from simstudy.analyses.json_schema import experiment_schema
from simstudy.language.plugins import PluginFile
from simstudy.language.vocabulary import installed_names, vocabulary


def main(arguments: Namespace) -> int:
    plugins = [PluginFile.read(path) for path in arguments.plugin]
    words = vocabulary(plugins, " ".join(installed_names("analyses")))
    print(json.dumps(experiment_schema(words), indent=2))
    return 0
