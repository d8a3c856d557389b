"""What every section of the settings has in common."""

from datetime import date, datetime
from typing import Annotated

from pydantic import BaseModel, BeforeValidator, ConfigDict

from wearplan_service.times import parse_moment

Moment = Annotated[
    datetime, BeforeValidator(lambda value: parse_moment(str(value) if isinstance(value, date) else value))
]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True)
