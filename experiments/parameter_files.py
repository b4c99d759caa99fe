"""Files of settings, as `--params` reads and `hea tune` writes them."""

from __future__ import annotations

import tomli_w

from hea.formats.documents import read_toml
from hea.formats.files import PathLike
from hea.settings import Settings


def read_settings(path: PathLike) -> Settings:
    return Settings.parse(read_toml(path), str(path))


def dumps_settings(settings: Settings, remark: str) -> str:
    values = settings.model_dump(mode="json", exclude_unset=True, exclude_none=True)
    return f"# {remark}\n" + tomli_w.dumps({"format": 1, **values})
