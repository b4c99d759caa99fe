"""pydantic models whose failures read as one plain message."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError

from hea.errors import InputError, quoted, suggestion


def plain_key(key: object) -> str:
    """Return a field's name whatever its letter case, spaces and hyphens."""
    return "_".join(str(key).lower().replace("-", " ").split())


def plain_value(value: Any) -> Any:
    """Return a name whatever its letter case and outer spaces; anything else as it is."""
    return value.strip().lower() if isinstance(value, str) else value


def plain_keys(values: Mapping[Any, Any], where: str) -> dict[str, Any]:
    """Return `values` under plain keys, refusing two spellings of one key."""
    plain: dict[str, Any] = {}
    for key, value in values.items():
        if plain_key(key) in plain:
            raise InputError(f"{where}: {quoted(key)} is given twice. Keep one.")
        plain[plain_key(key)] = value
    return plain


def refuse_unknown(values: Iterable[str], known: Iterable[str], where: str, kind: str) -> None:
    names = list(known)
    for key in values:
        if key not in names:
            raise InputError(f"{where}: unknown {kind} {quoted(key)}. {suggestion(key, names)}")


class Checked(BaseModel):
    """A frozen model that raises `InputError`."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    def __init__(self, /, **values: Any) -> None:
        where = type(self).__name__
        refuse_unknown(values, type(self).model_fields, where, "setting")
        for key, value in values.items():
            is_flag = type(self).model_fields[key].annotation in (bool, bool | None)
            if isinstance(value, bool) and not is_flag:
                raise InputError(f"{where}: {key} is {value}. Give a number or a name.")
        try:
            super().__init__(**values)
        except ValidationError as error:
            raise InputError(f"{where}: {_describe(error)}") from None

    @classmethod
    def parse(cls, values: object, where: str) -> Self:
        """Build from a table in a user's file; messages name `where`."""
        if not isinstance(values, Mapping):
            raise InputError(f"{where}: found {quoted(values)}. Give a table of settings.")
        plain = plain_keys(values, where)
        try:
            return cls(**plain)
        except InputError as error:
            raise InputError(where + str(error).removeprefix(cls.__name__)) from None

    def updated(self, changes: Mapping[str, Any], where: str) -> Self:
        """Return a checked copy with `changes` laid over the values that were given."""
        return self.parse(self.model_dump(exclude_unset=True) | plain_keys(changes, where), where)


def take(document: dict[str, Any], model: type[Checked]) -> dict[str, Any]:
    """Remove and return the entries that belong to a model."""
    return {key: document.pop(key) for key in model.model_fields if key in document}


def _describe(error: ValidationError) -> str:
    first = error.errors()[0]
    message = first["msg"].removeprefix("Value error, ").replace("Input should", "It should")
    if not first["loc"]:
        return message
    field = first["loc"][0]
    if first["type"] == "missing" and len(first["loc"]) == 1:
        return f"'{field}' is missing. Add it."
    value = re.sub(r"://.*", "://...", quoted(first["input"]))  # a URL may hold a key
    return f"{field} is {value}. {message.rstrip('.')}."
