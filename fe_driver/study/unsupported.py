"""Things that people ask for and fe-driver lacks, so that it says so and suggests no similar word."""

import re

from fe_driver.members import MEMBER_NAMES, get_member
from postproc.tables import split_header

# Each with a pattern for its names, in lower case and with underscores between words.
_LACKING = {
    "Fire and temperature are": r"fire|temperature|thermal|(^|_)temp($|_)|heating",
    "Creep and sustained load are": r"creep|sustained|long_?term|pre_?load|pre_?stress",
    "Residual stresses are": r"residual_?stress|sigma_?r(es)?$",
    "Dynamic loads are": r"impact|blast|dynamic|strain_?rate|velocity|earthquake|seismic",
    "Torsion is": r"torsion|torque|twist",
    "Biaxial bending is": r"biaxial|^e_?y$|load_?angle",
    "Tearing and fatigue are": r"fatigue|tearing|fracture_?strain",
    "Corrosion is": r"corro[ds]",
    "Double-skin and double tubes are": r"double_?(skin|tube)|cfdst|inner_?(tube|diam|wall)|^[dt]_?i(nner)?$",
    "Stiffeners, studs and encased sections are": r"stiffen|(^|_)(ribs?|studs?)($|_)|connector|encased",
    "Fibre-reinforced polymer is": r"(^|_)[cgb]?frp|wrap",
    "Shapes other than round and rectangular are": (
        r"ellip|(^|_)oval|octagon|hexagon|polygon|triang|round_?ended|taper"
    ),
    "Joints and frames are": r"(^|_)(joint|connection|frame|truss|arch)($|_)",
    "Other end conditions are": r"end_?condition|boundary|^supports?$|effective_?length",
    "Solvers other than builtin, calculix, lsdyna and abaqus are": (
        r"ansys|opensees|nastran|diana|atena|comsol"
    ),
}
_ECCENTRICITY = r"e_?(0|x|top)|eccentricity"


def not_supported(word: str) -> str:
    """A sentence if the word asks for something that no member has, and otherwise ""."""
    words = re.sub(r"[\W_]+", "_", split_header(word)[0].lower())
    return next((f"{what} not supported." for what, names in _LACKING.items() if re.search(names, words)), "")


def not_in_member(key: str, member: str) -> str:
    """The same for a key, which another member may have."""
    wanted = "e" if re.fullmatch(_ECCENTRICITY, key.lower()) else key
    others = [name for name in MEMBER_NAMES if wanted in get_member(name).units()]
    if not others:
        return not_supported(key)
    if member in others:
        return f"Did you mean '{wanted}'?"
    return (
        f"It is not supported by {member}; "
        + " or ".join(f'member = "{name}"' for name in others)
        + f" has {wanted}."
    )
