"""The settings of the sampler and of a run."""

from typing import Literal

from pydantic import Field

from uhecrfit.strict import StrictModel

DEFAULT_SEED = 2019
MAX_SEED = 2**31 - 10


class SamplerSettings(StrictModel):
    """Without `warmup` or `draws`, each model takes its own number."""

    backend: Literal["auto", "cmdstan", "stanli"] = "auto"
    chains: int = Field(default=4, ge=2, le=64)
    warmup: int | None = Field(default=None, ge=100, le=100_000)
    draws: int | None = Field(default=None, ge=10, le=100_000)
    attempts: int = Field(default=3, ge=1, le=5)


class RunSettings(StrictModel):
    seed: int = Field(default=DEFAULT_SEED, ge=0, le=MAX_SEED)
    cores: int = Field(default=1, ge=1)
    threshold_eev: float | None = None
