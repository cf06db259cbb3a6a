"""What every table of a scenario file is built from."""

from math import isfinite
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, PlainValidator

# Far beyond any real system, and small enough for the solver to keep six decimals.
LARGEST_NUMBER = 1e7


class Settings(BaseModel):
    """A table of a scenario. The docstring under a field is its entry in the reference."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, strict=True, allow_inf_nan=False, defer_build=True
    )


def _quantity(value: Any) -> float | str:
    if isinstance(value, str) and value.strip():
        return value.strip()
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError("give a number, or the name of a column in quotes")
    if abs(value) > LARGEST_NUMBER or not isfinite(value):
        raise ValueError(f"give a finite number whose size is at most {LARGEST_NUMBER:,.0f}")
    return float(value)


def _non_negative_quantity(value: Any) -> float | str:
    quantity = _quantity(value)
    if isinstance(quantity, float) and quantity < 0:
        raise ValueError("give a number that is 0 or more")
    return quantity


# A number, or the name of a column.
Quantity = Annotated[float | str, PlainValidator(_quantity)]
NonNegativeQuantity = Annotated[float | str, PlainValidator(_non_negative_quantity)]

Number = Annotated[float, Field(ge=-LARGEST_NUMBER, le=LARGEST_NUMBER)]
NonNegative = Annotated[float, Field(ge=0, le=LARGEST_NUMBER)]
Positive = Annotated[float, Field(gt=0, le=LARGEST_NUMBER)]
Share = Annotated[float, Field(ge=0, le=1)]
ProductMinutes = Literal[15, 30, 60]
