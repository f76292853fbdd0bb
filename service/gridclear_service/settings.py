"""Settings: a flag wins over its GRIDCLEAR_* variable, which wins over the default."""

import os
import re
from pathlib import Path
from typing import Any, Literal
from urllib.parse import urlsplit

from pydantic import Field, ValidationError, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from gridclear_service.errors import CommandError

PREFIX = "GRIDCLEAR_"


def _default_workers() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, 8)


def items(text: str) -> list[str]:
    """Of a setting that is a list with commas."""
    return [item.strip() for item in text.split(",") if item.strip()]


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix=PREFIX, env_ignore_empty=True, allow_inf_nan=False, hide_input_in_errors=True
    )

    host: str = Field(default="127.0.0.1", min_length=1)
    port: int = Field(default=8000, ge=0, le=65535)
    data_dir: Path = Path("gridclear-data")
    workers: int = Field(default_factory=_default_workers, ge=0, le=1024)
    redis_url: str | None = Field(default=None, repr=False)
    job_retention_seconds: float = Field(default=86400, ge=1, le=1e9)
    cache_mb: float = Field(default=256, ge=0, le=1e9)
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    api_keys: str = Field(default="", repr=False)
    allow_anonymous: bool = False
    cors_origins: str = ""

    clear_seconds: float = Field(default=30, gt=0, le=1e9)
    job_seconds: float = Field(default=21600, gt=0, le=1e9)
    memory_mb: float = Field(default=4096, ge=1, le=1e9)
    max_body_mb: float = Field(default=64, gt=0, le=500)  # Redis takes no longer string
    max_depth: int = Field(default=32, ge=1, le=200)  # where the JSON parser stops
    max_buses: int = Field(default=100_000, ge=1)
    max_lines: int = Field(default=200_000, ge=1)
    max_units: int = Field(default=200_000, ge=1)
    max_sweep_points: int = Field(default=1_000_000, ge=1, le=1_000_000)
    max_queue: int = Field(default=10_000, ge=1, le=10**9)
    max_requests_per_second: float = Field(default=2000, ge=0.001, le=1e9)

    @field_validator("log_level", mode="before")
    @classmethod
    def _in_any_case(cls, level: str) -> str:
        return level.lower()

    @field_validator("api_keys")
    @classmethod
    def _check_keys(cls, text: str) -> str:
        if text and not (items(text) and all(re.fullmatch("[!-~]+", key) for key in items(text))):
            raise ValueError("it must list keys of printable ASCII without spaces, with commas between them")
        return text

    @field_validator("cors_origins")
    @classmethod
    def _check_origins(cls, text: str) -> str:
        if not all(re.fullmatch(r"\*|[a-z][a-z0-9+.-]*://[^/\s*]+", origin) for origin in items(text)):
            raise ValueError("each must be * or look like https://tools.example.org, with no path or final /")
        return text

    @field_validator("redis_url")
    @classmethod
    def _check_redis_url(cls, url: str | None) -> str | None:
        if url is not None and not url.startswith(("redis://", "rediss://", "unix://")):
            raise ValueError("it must start with redis://, rediss:// or unix://")
        try:
            _ = urlsplit(url or "").port
        except ValueError:  # its message may quote a password
            raise ValueError("its host or port is not valid; percent-encode any / or # in a password") from None
        return url

    def as_environment(self) -> dict[str, str]:
        """For child processes: unlike arguments, variables do not show a password to other users."""
        return {PREFIX + name.upper(): str(value) for name, value in self.model_dump(exclude_none=True).items()}


def load_settings(flags: dict[str, Any]) -> Settings:
    given = {name: flags[name] for name in Settings.model_fields if flags.get(name) is not None}
    try:
        return Settings(**given)
    except ValidationError as invalid:
        error = invalid.errors()[0]
        name = str(error["loc"][0])
        source = "--" + name.replace("_", "-") if name in given else PREFIX + name.upper()
        raise CommandError(f"{source} is not valid: {error['msg'].removeprefix('Value error, ')}") from None


def without_secrets(url: str) -> str:
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"
