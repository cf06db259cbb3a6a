"""Turns pydantic's findings into lines that name the key and the mend."""

from collections.abc import Iterator, Mapping, Sequence
from difflib import get_close_matches
from typing import Any, TypeVar, get_args, get_origin

from pydantic import BaseModel, ValidationError

from simulator.common.errors import InputError, suggest

Model = TypeVar("Model", bound=BaseModel)

_MENDS = {
    "missing": "this key is missing. Add it.",
    "union_tag_not_found": "the key 'kind' is missing. Add it.",
    "too_short": "this is empty. Give at least one entry.",
}
_COMMON_SLIPS = {
    ("format", "missing"): "this key is missing. Start the file with format = 1.",
    ("lines", "list_type"): "add each line to the file, under its own [[lines]].",
}
_EXPECTED = {
    "model_type": "give a table",
    "dict_type": "give a table",
    "model_attributes_type": "give a table",
    "list_type": "give a list in square brackets",
    "float_type": "give a number, without quotes",
    "int_type": "give a whole number, without quotes",
    "bool_type": "give true or false, without quotes",
    "string_type": "give text in quotes",
}


def validated(model: type[Model], table: Any, prefix: Sequence[str] = ()) -> Model:
    try:
        return model.model_validate(table)
    except ValidationError as error:
        raise InputError("\n".join(findings(error, model, table, prefix))) from error


def findings(
    error: ValidationError, model: type[BaseModel], table: Any, prefix: Sequence[str] = ()
) -> list[str]:
    found = sorted(error.errors(), key=lambda finding: finding["type"] != "extra_forbidden")
    return [_line(finding, model, table, prefix) for finding in found]


def _line(
    finding: Mapping[str, Any], model: type[BaseModel], table: Any, prefix: Sequence[str]
) -> str:
    cause = finding.get("ctx", {}).get("error")
    if isinstance(cause, InputError):
        return str(cause)
    key = ".".join([*prefix, *_written_key(finding["loc"], table)])
    if finding["type"] == "extra_forbidden":
        *parents, name = finding["loc"]
        keys = _keys_at(model, parents)
        elsewhere = sorted({path for path in _dotted_keys(model) if path.endswith(f".{name}")})
        if elsewhere and not get_close_matches(str(name), keys):
            paths = " or ".join(f"'{'.'.join([*prefix, path])}'" for path in elsewhere)
            return f"{key}: unknown key. Did you mean {paths}?"
        return f"{key}: unknown key. {suggest(str(name), keys)}"
    if (key, finding["type"]) in _COMMON_SLIPS:
        return f"{key}: {_COMMON_SLIPS[key, finding['type']]}"
    if key.startswith("markets.") and finding["type"] == "model_type":
        return f"{key}: this is a table. To switch it on or off, set {key}.enabled."
    if finding["type"] in ("too_short", "too_long") and finding["input"]:
        least, most = (finding["ctx"].get(end) for end in ("min_length", "max_length"))
        limit = f"at least {least:,}" if least else f"at most {most:,}"
        return f"{key}: this has {len(finding['input']):,} entries. Give {limit}."
    if finding["type"] in _MENDS:
        return f"{key}: {_MENDS[finding['type']]}"
    if finding["type"] == "union_tag_invalid":
        kinds = finding["ctx"]["expected_tags"].replace("'", "").split(", ")
        tag = finding["ctx"]["tag"]
        return f"{key}.kind: '{tag}' is not known. {suggest(tag, kinds)}"
    mend = str(cause) if cause else _EXPECTED.get(finding["type"], finding["msg"])
    mend = mend.replace("Input should", "it should").replace("less than or equal to", "at most")
    value = finding["input"]
    if finding["type"] == "string_type" and _extends_the_engine(value):
        name = type(value).__name__
        return f"{key}: this is an instance of {name}. Give the class itself, without brackets."
    shown = repr(value) if isinstance(value, str) else str(value)
    problem = "" if isinstance(value, dict) and cause else f"{shown} will not do; "
    return f"{key}: {problem}{mend}."


def _extends_the_engine(value: Any) -> bool:
    return any(
        base.__module__.startswith(("agents.", "simulator.")) for base in type(value).__mro__
    )


def _written_key(location: Sequence[str | int], table: Any) -> list[str]:
    """Pydantic puts the kind of a union's member into the location. The file has no such key."""
    parts = []
    for part in location:
        if isinstance(table, dict) and part not in table and table.get("kind") == part:
            continue
        parts.append(str(part))
        table = table.get(part) if isinstance(table, dict) else None
    return parts


def _keys_at(model: type[BaseModel], location: Sequence[str | int]) -> list[str]:
    models, names_an_entry = [model], False
    for part in location:
        fields = [m.model_fields[str(part)] for m in models if part in m.model_fields]
        if fields and not names_an_entry:
            models = models_in(fields[0].annotation)
            names_an_entry = get_origin(fields[0].annotation) in (dict, list)
        elif names_an_entry:
            names_an_entry = False
        else:
            models = [m for m in models if part in get_args(m.model_fields["kind"].annotation)]
    return [field.alias or name for m in models for name, field in m.model_fields.items()]


def _dotted_keys(model: type[BaseModel]) -> Iterator[str]:
    """The keys of all tables but those in lists."""
    for name, field in model.model_fields.items():
        yield name
        if (origin := get_origin(field.annotation)) is not list:
            path = f"{name}.NAME" if origin is dict else name
            for table in models_in(field.annotation):
                yield from (f"{path}.{key}" for key in _dotted_keys(table))


def models_in(annotation: Any) -> list[type[BaseModel]]:
    """The tables that a field's type mentions."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [model for argument in get_args(annotation) for model in models_in(argument)]
