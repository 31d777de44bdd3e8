"""What a member gives back, and what it says about showing that."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from postproc.measures.buckles import Buckle, rivals

if TYPE_CHECKING:
    import pandas as pd

EQUILIBRIUM_LIMIT = 0.05


@dataclass(frozen=True)
class Column:
    """A result column. Its name ends in its unit."""

    meaning: str
    # `converge` and `compare-solvers` judge each role by its own tolerance.
    role: Literal["load", "share", "class", "other"] = "other"
    added: bool = False  # after the member's first release; such a name gives way to a study's own


COMMON_COLUMNS = {
    "peak_passed": Column(
        "whether the load fell by 2% after its peak; if not, the peak is the largest load reached"
    ),
    "equilibrium_error": Column(
        "largest gap between section forces and statics, as a share of the peak load"
    ),
}


BUCKLE_COLUMNS = {
    "buckling_z_mm": Column("height of the largest local buckle at the end of the run", added=True),
    "buckling_face": Column("the wall of a rectangular tube that it is in", "class", added=True),
}


@dataclass(frozen=True)
class Layout:
    """For the report. With the defaults a member gets its curves, its parameters' effects and a picture."""

    shares: tuple[str, ...] = ()  # result columns that add up to the load: tube, concrete, bars
    normalised_shares: tuple[str, ...] = ()  # columns of the shares table; by default, over the largest load
    span: str = ""  # the parameter that their abscissa is divided by
    load_label: str = ""  # where the curve's own name would mislead
    mode: str = ""  # the result column that says how it failed
    lying: bool = False  # drawn with its axis level
    cut_open: bool = False  # what matters is inside the tube


@dataclass
class Measures:
    values: dict[str, Any]  # result columns; None where a measure does not exist
    curve: "pd.DataFrame"  # the response: its first two columns are the abscissa and the load
    shares: "pd.DataFrame"  # section forces by part in each frame, against the same abscissa
    warnings: list[str] = field(default_factory=list)  # limits on single measures
    flags: list[str] = field(default_factory=list)  # reasons to distrust the whole row
    buckles: list[Buckle] = field(default_factory=list)  # those worth showing, the largest first
    tables: dict[str, "pd.DataFrame"] = field(default_factory=dict)  # further ones, by name


def measures(
    values: dict[str, Any],
    curve: Mapping[str, np.ndarray],
    shares: Mapping[str, np.ndarray],
    warnings: list[str],
    buckles: Sequence[Buckle] = (),
) -> Measures:
    import pandas as pd

    flags = []
    if not values["equilibrium_error"] <= EQUILIBRIUM_LIMIT:
        flags.append(f"Section forces miss statics by {values['equilibrium_error']:.1%}.")
    return Measures(values, pd.DataFrame(curve), pd.DataFrame(shares), warnings, flags, rivals(buckles))
