"""The keys of a lateral load that may be cycled, and the stages that they give."""

import math
from typing import Literal

import numpy as np

from fe_driver.members.base import Member, ParameterError, parameter
from fe_driver.model import Action, Stage
from postproc.measures.hysteresis import reversals

MOST_USUAL_AMPLITUDES, MOST_LEGS = 10, 400
FRAMES_IN_A_LEG = 12


class CyclicKeys(Member):
    loading: Literal["monotonic", "cyclic"] = parameter(
        "one push, or cycles (default: cyclic if any are given)", "monotonic", added=True
    )
    amplitudes: tuple[float, ...] = parameter(
        "reaches of the cycles, in amplitude_unit (default: 1, 2, 3 and on to 10, within the stroke)",
        (),
        added=True,
    )
    amplitude_unit: Literal["yield", "drift", "mm"] = parameter(
        "what they are multiples of: the yield displacement, the height or a millimetre", "yield", added=True
    )
    cycles: int = parameter("at each amplitude", 1, added=True, ge=1, le=100)
    history: tuple[float, ...] = parameter(
        "displacements to pass through in mm, in place of amplitudes; or the name of a CSV file with them",
        (),
        added=True,
    )
    stop_below: float = parameter(
        "share of the peak load at which the built-in solver may stop; 0 for never",
        0.75,
        added=True,
        ge=0,
        le=0.95,
    )

    @property
    def is_cyclic(self) -> bool:
        return self.loading == "cyclic"

    def resolve_loading(self) -> None:
        given = [key for key in ("amplitudes", "history") if getattr(self, key)]
        given += ["cycles"] if self.cycles > 1 else []
        if given and "loading" not in self.model_fields_set:
            self.loading = "cyclic"
        if self.history and len(given) > 1:
            raise ParameterError("history", "it gives every cycle itself. Leave amplitudes and cycles out.")
        if self.amplitude_unit != "yield" and not self.amplitudes:
            raise ParameterError("amplitude_unit", "it goes with amplitudes. Give them, or leave it out.")

    def resolve_cycles(self, yield_displacement: float, height: float, stroke: float) -> None:
        """`stroke` bounds the usual amplitudes."""
        if not self.is_cyclic:
            return
        if self.history:
            path = np.array([0.0, *self.history])
            if not np.ptp(path):
                raise ParameterError("history", "it never moves. Give displacements in mm.")
            self.history = tuple(path[reversals(path)].tolist())
        elif not self.amplitudes:
            count = min(math.floor(stroke / yield_displacement), MOST_USUAL_AMPLITUDES)
            self.amplitudes = tuple(map(float, range(1, count + 1))) or (stroke / yield_displacement,)
        elif min(self.amplitudes) <= 0:
            raise ParameterError(
                "amplitudes", "each goes both ways, so give positive ones. Or use `history`."
            )
        key, turns = "history" if self.history else "amplitudes", self.turns(yield_displacement, height)
        if not 1e-5 <= (drift := max(map(abs, turns)) / height) <= 0.2:
            unit = "mm" if self.history else self.amplitude_unit
            cure = {
                "yield": f"They count yield displacements, of {yield_displacement:.4g} mm, "
                'unless amplitude_unit is "mm" or "drift".',
                "drift": "A drift is a fraction: 2% is 0.02.",
                "mm": "Bare numbers are mm.",
            }
            raise ParameterError(key, f"the head would move by {drift:.3g} of the height. {cure[unit]}")
        if len(turns) > MOST_LEGS:
            raise ParameterError(key, f"there are {len(turns)} reversals, and at most {MOST_LEGS} are taken.")

    def turns(self, yield_displacement: float, height: float) -> tuple[float, ...]:
        """Where each leg ends, in mm. Cycles end back at zero."""
        scale = {"yield": yield_displacement, "drift": height, "mm": 1.0}[self.amplitude_unit]
        ends = (
            sign * scale * each for each in self.amplitudes for _ in range(self.cycles) for sign in (1, -1)
        )
        return self.history or (*ends, 0.0)

    def legs(self, body: str, dof: int, turns: tuple[float, ...]) -> list[Stage]:
        return [
            Stage(f"leg {number}", (), (Action(body, dof, end),), FRAMES_IN_A_LEG, self.stop_below, leg=True)
            for number, end in enumerate(turns, 1)
        ]
