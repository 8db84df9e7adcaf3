"""What every equipment type shares: strict numbers, bus names and the checks between keys."""

from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo

# Past this, a number swamps the solver's tolerances.
LARGEST = 1e12


def _bus_name(value: Any) -> Any:
    return str(value) if type(value) is int else value


# These bounds win over a field's own, so a field with other bounds must be a plain float.
Number = Annotated[float, Field(strict=True, ge=-LARGEST, le=LARGEST)]
Amount = Annotated[float, Field(strict=True, ge=0, le=LARGEST)]
Positive = Annotated[float, Field(strict=True, gt=0, le=LARGEST)]
Share = Annotated[float, Field(strict=True, ge=0, le=1)]
PositiveShare = Annotated[float, Field(strict=True, gt=0, le=1)]
Flag = Annotated[bool, Field(strict=True)]
Bus = Annotated[str, BeforeValidator(_bus_name), Field(min_length=1)]
Price = Number | str


class Spec(BaseModel):
    """A table of a study: frozen, finite, and with no unknown key."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True, serialize_by_alias=True
    )


class Component(Spec):
    enabled: Flag = Field(True, description="`false` leaves it out of the study.")


class AtBus(Component):
    bus: Bus | None = Field(None, description="Where it connects. Not needed without a network.")


class Failing(Component):
    """Equipment that can fail at random."""

    mttf_h: Positive | None = Field(
        None, description="Mean time to failure. Without it, it never fails."
    )
    mttr_h: Positive | None = Field(None, description="Mean time to repair.")


def not_below(value: float | None, info: ValidationInfo, floor_key: str) -> float | None:
    """Refuse a value under an earlier key of its table."""
    floor = info.data.get(floor_key)
    if value is not None and floor is not None and value < floor:
        raise ValueError(f"{value:g} is below {floor_key} = {floor:g}. Raise it, or lower that")
    return value
