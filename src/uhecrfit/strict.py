"""The base of every checked YAML mapping, and errors that name the key at fault."""

import difflib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_args

import yaml
from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    ValidationError,
    field_validator,
    model_validator,
)

from uhecrfit.errors import UhecrfitError


def _admits(annotation: Any, kind: type) -> bool:
    return annotation is kind or any(_admits(part, kind) for part in get_args(annotation))


def _refuse_flag(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"{str(value).lower()} is not a value for this key")
    return value


Number = Annotated[float, BeforeValidator(_refuse_flag)]


class StrictModel(BaseModel):
    """Refuses unknown keys, non-finite numbers, and `true` for a number."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, content: Any) -> Any:
        for key in content if isinstance(content, Mapping) else ():
            if key not in cls.model_fields:
                known = list(cls.model_fields)
                close = difflib.get_close_matches(str(key), known, n=1)
                hint = f"did you mean {close[0]!r}?" if close else f"use {', '.join(known)}"
                raise ValueError(f"unknown key {key!r}; {hint}")
        return content

    @field_validator("*", mode="before")
    @classmethod
    def _no_flag_for_number(cls, value: Any, info: Any) -> Any:
        is_switch = _admits(cls.model_fields[info.field_name].annotation, bool)
        return value if is_switch else _refuse_flag(value)


Model = TypeVar("Model", bound=BaseModel)


def validated(model: type[Model], content: Any, origin: str) -> Model:
    """Check `content`. `origin` says where it came from, for the message."""
    try:
        return model.model_validate(content)
    except ValidationError as error:
        lines = []
        for fault in error.errors():
            key = ".".join(str(part) for part in fault["loc"])
            message = fault["msg"].removeprefix("Value error, ")
            if fault["type"] not in ("value_error", "missing"):
                message += f" (found {fault['input']!r})"
            lines.append(f"  {key}: {message}" if key else f"  {message}")
        raise UhecrfitError("\n".join([f"{origin} is not valid:", *lines])) from None


class _NoRepeats(yaml.SafeLoader):
    """YAML's own rule is that the last of two equal keys wins, in silence."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> Any:
        keys = [key.value for key, _ in node.value]
        for index, (key, _) in enumerate(node.value):
            if key.value in keys[:index]:
                raise yaml.YAMLError(
                    f"line {key.start_mark.line + 1} repeats the key {key.value!r}"
                )
        return super().construct_mapping(node, deep)


def load_yaml(path: Path) -> Any:
    try:
        return yaml.load(path.read_bytes(), _NoRepeats)
    except OSError as error:
        raise UhecrfitError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    except yaml.YAMLError as error:
        raise UhecrfitError(f"{path} is not valid YAML. Mend this: {error}") from None
