"""The base of every YAML schema, and its errors in users' words."""

import re
from collections.abc import Iterator
from types import NoneType, UnionType
from typing import Annotated, Any, TypeVar, Union, get_args, get_origin

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    ValidationError,
    ValidationInfo,
    field_validator,
)

from simstudy.errors import InputError, suggestion

S = TypeVar("S", bound="Schema")


def _no_truth_value(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("write a number, not true or false")
    return value


Whole = Annotated[int, BeforeValidator(_no_truth_value)]


class Schema(BaseModel):
    """Frozen, and strict about unknown keys."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        coerce_numbers_to_str=True,
        allow_inf_nan=False,
        defer_build=True,
    )

    @field_validator("*", mode="before")
    @classmethod
    def _one_item_is_a_list(cls, value: Any, field: ValidationInfo) -> Any:
        annotation = cls.model_fields[str(field.field_name)].annotation
        is_union = get_origin(annotation) in (Union, UnionType)
        kinds = get_args(annotation) if is_union else [annotation]
        wants_list = all(get_origin(kind) is list or kind is NoneType for kind in kinds)
        return [value] if wants_list and value and isinstance(value, str | dict) else value


def validated(schema: type[S], content: Any, key: str = "") -> S:
    """`content` as a `schema`, or an error that names each faulty key below `key`."""
    try:
        return schema.model_validate(content)
    except ValidationError as error:
        problems: dict[str, str] = {}
        # A misspelt key also shows as a missing one: the misspelling is the cause.
        for problem in sorted(error.errors(), key=lambda item: item["type"] != "extra_forbidden"):
            path = _typed_path(content, problem["loc"], problem["type"] == "missing")
            place = ".".join(filter(None, (key, *path)))
            if not any(known.startswith(place) for known in problems):
                problems[place] = _explain(schema, problem, path)
        lines = [f"{place}: {text}" if place else text for place, text in problems.items()]
        raise InputError("\n".join(lines[:5])) from None


def _typed_path(content: Any, location: tuple[int | str, ...], missing: bool) -> list[str]:
    """The location without the names that pydantic adds for the members of a union."""
    path = []
    for part in location[:-1] if missing else location:
        in_list = isinstance(content, list) and isinstance(part, int)
        if in_list or (isinstance(content, dict) and part in content):
            path.append(str(part))
            content = content[part]
    return [*path, str(location[-1])] if missing else path


def _explain(schema: type[Schema], problem: Any, path: list[str]) -> str:
    if problem["type"] == "extra_forbidden":
        return f"unknown key. {suggestion(path[-1], _keys_at(schema, path[:-1]))}"
    if problem["type"] == "missing":
        return "this key is needed. Add it."
    given = f" (got {problem['input']!r:.60})" if path else ""
    if isinstance(problem["input"], str) and problem["type"] in ("int_parsing", "float_parsing"):
        with_commas = re.fullmatch(r"[0-9]{1,3}(,[0-9]{3})+", problem["input"])
        if with_commas:
            return f"write the number with no comma, as {with_commas[0].replace(',', '')}."
    if problem["type"] == "literal_error":
        choices = problem["ctx"]["expected"].replace(" or ", ", ").replace("'", "").split(", ")
        return f"unknown choice{given}. {suggestion(str(problem['input']), choices)}"
    if problem["type"] in ("dict_type", "model_type"):
        return f"write lines of the form 'name: value' under it{given}."
    message: str = problem["msg"].removeprefix("Value error, ").replace("Input should", "must")
    return f"{message}{given}."


def _schemas_in(annotation: Any) -> Iterator[type[Schema]]:
    if isinstance(annotation, type) and issubclass(annotation, Schema):
        yield annotation
    for argument in get_args(annotation):
        yield from _schemas_in(argument)


def _keys_at(schema: type[Schema], path: list[str]) -> list[str]:
    for part in path:
        if part in schema.model_fields:
            schema = next(_schemas_in(schema.model_fields[part].annotation), schema)
    return list(schema.model_fields)
