"""The base class of all tables of the project file."""

from pydantic import BaseModel, ConfigDict


class Settings(BaseModel):
    """A table of the project file. A validator raises ValueError with the remedy; the loader adds the place."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True)
