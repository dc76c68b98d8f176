"""A train's physical data, and the power that it draws along one run."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from metrolab.model.arrays import Floats, freeze
from metrolab.model.settings import NonNegative, Positive, Section, Share


class Train(Section):
    """The defaults are an illustrative six-car metro train. Forces and powers are at the wheel.

    Running resistance is r0 + r1·v + r2·v² in kN, with v in m/s. Without `max_speed_kmh` the top speed
    is 80 km/h, raised for a route whose timetable needs more.
    """

    cars: Annotated[int, Field(ge=1)] = 6
    mass_t: Annotated[float, Field(ge=5, le=5000)] = 250.0
    rotary_allowance: Annotated[float, Field(ge=0, le=1)] = 0.08
    max_traction_kn: Positive = 310.0
    max_traction_kw: Positive = 3100.0
    max_electric_braking_kn: NonNegative = 260.0
    max_electric_braking_kw: NonNegative | None = None
    fade_speed_kmh: NonNegative = 6.0
    acceleration_m_s2: Annotated[float, Field(ge=0.1, le=3)] = 1.0
    braking_m_s2: Annotated[float, Field(ge=0.1, le=3)] = 1.0
    max_speed_kmh: Annotated[float, Field(ge=10, le=400)] | None = None
    traction_efficiency: Share = 0.85
    braking_efficiency: Annotated[float, Field(ge=0, le=1)] = 0.85
    auxiliary_kw: NonNegative = 100.0
    resistance_kn: tuple[NonNegative, NonNegative, NonNegative] = (2.5, 0.04, 0.006)


@dataclass(frozen=True, eq=False)
class Profile:
    """One run, second by second: mean power (auxiliaries apart) and the distance covered at mid-second.

    A measured profile may have more samples than `run_s`; they follow the arrival.
    `compressed` marks a run faster than its train can drive.
    """

    run_s: int
    traction_kw: Floats
    regenerated_kw: Floats
    distance_m: Floats
    compressed: bool = False

    def __post_init__(self) -> None:
        freeze(self, np.float64, "traction_kw", "regenerated_kw", "distance_m")

    @property
    def power_kw(self) -> Floats:
        """Positive when drawing, negative when feeding back."""
        return self.traction_kw - self.regenerated_kw
