"""The JSON Schema of an experiment file, with the options of each kind of analysis."""

import ast
import inspect
import itertools
import re
import textwrap
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from simstudy.analyses.choice_of_test import BUILT_IN_TESTS
from simstudy.analyses.kinds import BUILT_IN, DEFAULT_KIND, built_in_kind, users_kinds
from simstudy.config.schema import Config
from simstudy.language.expressions import Functions

Json = dict[str, Any]
_NULL: Json = {"type": "null"}
_NAME: Json = {"type": "string", "pattern": r"^[^\W\d]\w*$"}
_NUMBER_AS_TEXT: Json = {"type": "string", "pattern": r"^[-+]?[\d_.]+([eE][-+]?\d+)?$"}
"""Some editors' YAML takes 1e4 for text."""


class _AsFilesAreRead(GenerateJsonSchema):
    """With the descriptions of the keys, and what `config.validation.Schema` lets pass."""

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def str_schema(self, schema: Any) -> Json:
        return {"type": ["string", "number"]}

    def int_schema(self, schema: Any) -> Json:
        return {"anyOf": [super().int_schema(schema), _NUMBER_AS_TEXT]}

    def float_schema(self, schema: Any) -> Json:
        return {"anyOf": [super().float_schema(schema), _NUMBER_AS_TEXT]}

    def list_schema(self, schema: Any) -> Json:
        listed = super().list_schema(schema)
        return {"anyOf": [listed, listed["items"]]} if listed["items"] else listed

    def handle_invalid_for_json_schema(self, schema: Any, error_info: str) -> Json:
        return {}

    def model_schema(self, schema: Any) -> Json:
        found = super().model_schema(schema)
        found.pop("required", None)  # A config group under `defaults` may bring any key.
        for key, text in _descriptions(schema["cls"]).items():
            if key in found["properties"]:
                found["properties"][key].setdefault("description", text)
        return found


def experiment_schema(words: Functions) -> Json:
    """`words` is a vocabulary, whose analyses are included."""
    kinds = {name: built_in_kind(name) for name in BUILT_IN} | users_kinds(words)
    models: list[type[BaseModel]] = [Config, *kinds.values()]
    references, shared = models_json_schema(
        [(model, "validation") for model in models],
        ref_template="#/definitions/{model}",
        schema_generator=_AsFilesAreRead,
    )
    definitions = shared["$defs"]
    names = {model: found["$ref"].rpartition("/")[2] for (model, _), found in references.items()}
    for kind in kinds.values():
        options = definitions[names[kind]]["properties"]
        options.update({key: _as_option(key, option) for key, option in options.items()})
    definitions["analysis"] = _by_kind({name: names[kind] for name, kind in kinds.items()})
    analysis = {"$ref": "#/definitions/analysis"}
    experiment = definitions.pop(names[Config])
    keys = experiment["properties"]
    several = {"type": "array", "items": analysis}
    for key, choices in {"analysis": [analysis], "also": [several, analysis]}.items():
        keys[key] = {"description": keys[key]["description"], "anyOf": choices}
    keys["defaults"] = {"type": "array", "description": "The config groups that it builds on."}
    experiment["properties"] = {key: _or(value, _NULL) for key, value in keys.items()}
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        **experiment,
        "title": "A simstudy experiment",
        "description": "A data-generating process or a table, with forecasters and scores.",
        "definitions": _in_draft_7(definitions),
    }


def _or(schema: Json, *others: Json) -> Json:
    """Editors show a description only if it stands outside the alternatives."""
    about = {key: schema[key] for key in ("description", "default") if key in schema}
    rest = {key: value for key, value in schema.items() if key not in about}
    return about | {"anyOf": [*rest.get("anyOf", [rest]), *others]}


def _as_option(key: str, schema: Json) -> Json:
    """A number may be any expression, and a choice the name of an axis or a parameter."""
    if key == "test":
        return _or(schema, {"enum": list(BUILT_IN_TESTS)}, _NULL)
    parts = schema.get("anyOf", [schema])
    types = [part.get("type") for each in parts for part in each.get("anyOf", [each])]
    if "integer" in types or "number" in types:
        return _or(schema, {"type": "string"}, _NULL)
    is_choice = "boolean" in types or any("enum" in part for part in parts)
    return _or(schema, _NAME, _NULL) if is_choice else _or(schema, _NULL)


def _by_kind(definitions: Mapping[str, str]) -> Json:
    """With no `kind`, a config group may have brought one, so the options are not checked."""
    kind = {"enum": [*definitions, None], "default": DEFAULT_KIND}
    return {
        "type": "object",
        "properties": {"kind": kind},
        "allOf": [
            {
                "if": {"properties": {"kind": {"const": name}}, "required": ["kind"]},
                "then": {"$ref": f"#/definitions/{definition}"},
            }
            for name, definition in definitions.items()
        ],
    }


def _in_draft_7(schema: Any) -> Any:
    """That draft, which all editors read, has another key for the items of a pair."""
    if isinstance(schema, list):
        return list(map(_in_draft_7, schema))
    if not isinstance(schema, dict):
        return schema
    return {"items" if k == "prefixItems" else k: _in_draft_7(v) for k, v in schema.items()}


def _descriptions(model: type) -> dict[str, str]:
    """The texts that follow its fields in the source. pydantic would read them at every start."""
    found = {}
    for base in reversed(model.__mro__[: model.__mro__.index(BaseModel)]):
        with suppress(OSError, TypeError, SyntaxError):
            [definition] = ast.parse(textwrap.dedent(inspect.getsource(base))).body
            for field, following in itertools.pairwise(getattr(definition, "body", ())):
                match field, following:
                    case ast.AnnAssign(ast.Name(key)), ast.Expr(ast.Constant(str(text))):
                        found[key] = re.sub(r"\s+", " ", text).strip()
    return found
