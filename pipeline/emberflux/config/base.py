"""What every config section shares: no unknown keys, and paths relative to the config file."""

import os
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationInfo, model_validator

from emberflux.core.errors import suggest


class Section(BaseModel):
    """A table of the config file. Each field's description is its documentation."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        if isinstance(given, dict):
            for key in given:
                if key not in cls.model_fields:
                    hint = suggest(str(key), cls.model_fields)
                    known = f" The keys here are: {', '.join(cls.model_fields)}."
                    raise ValueError(f"unknown key '{key}'.{hint or known}")
        return given


def locate(value: Any, info: ValidationInfo) -> Any:
    """Make a path, folder or glob absolute, from the config file's folder. URLs are kept."""
    if not isinstance(value, str | Path):
        return value
    text = str(value)
    if not text.strip():
        raise ValueError("the path is empty")
    if "://" in text or text.startswith("/vsi"):
        return text
    folder: Path = (info.context or {}).get("folder") or Path.cwd()
    path = folder / os.path.expanduser(text)  # noqa: PTH111 (Path's raises for an unknown user)
    if ".." in path.parts:  # resolved up to there, since a link's parent is not its folder
        after = len(path.parts) - path.parts[::-1].index("..")
        path = Path(*path.parts[:after]).resolve().joinpath(*path.parts[after:])
    return str(path)


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str | Path | int | float) else value


Crs = Annotated[str, BeforeValidator(lambda crs: f"EPSG:{crs}" if str(crs).isdigit() else crs)]
Location = Annotated[str, BeforeValidator(locate)]
Locations = Annotated[tuple[Location, ...], BeforeValidator(_as_list)]
Numbers = Annotated[tuple[float, ...], BeforeValidator(_as_list)]
Names = Annotated[tuple[str, ...], BeforeValidator(_as_list)]
