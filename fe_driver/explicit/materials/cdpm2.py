"""CDPM2: Grassl, Xenos, Nystrom, Rempling and Gylltoft (2013), Int. J. Solids Struct. 50, 3805-3816.

Plasticity acts on the effective stress, given by its mean `sv`, the norm `rho` of its deviator (both in
units of fc here) and its Lode angle. Two damage variables then weaken its tensile and compressive parts.
Equivalent strains are in units of ft / E. `integrity` is one minus damage.
"""

import math

import numpy as np

from fe_driver.explicit.kernels.algebra import (
    TINY,
    add_isotropic,
    clamp,
    contract,
    determinant,
    exp,
    log,
    mean_and_deviator,
    norm,
    squared,
    trace,
)
from fe_driver.explicit.kernels.blocks import real_record
from fe_driver.explicit.kernels.compiler import inline
from fe_driver.explicit.kernels.lanes import (
    Lanes,
    Record,
    any_lane,
    dot,
    join,
    load,
    maximum,
    minimum,
    split,
    sqrt,
    store,
    where,
)
from fe_driver.model import Cdpm2

CONCRETE = real_record(
    *("E", "G", "lame", "hourglass", "fc", "ft", "e0", "bulk_over_fc", "shear_over_fc", "ft_over_fc"),
    *("eccentricity", "m0", "qh0", "Hp", "Ah", "Bh", "Ch", "Dh", "As", "dilation", "beta_c", "efc"),
    *("exponential", "wf", "first_slope", "second_slope", "second_intercept", "widest_band"),
    *("cyclic", "one_crack", "two_cracks"),
)
STATE = {
    "effective_stress": (6,),
    "kappa": (),  # the hardening variable; the strength is reached at 1
    "plastic_strain": (),  # the summed norms of its increments
    "equivalent": (
        3,
    ),  # last step's equivalent strain and compressive share; the compressive equivalent strain
    "tension": (4,),  # the largest equivalent strain, the paper's kappa_1 and kappa_2, and integrity
    "compression": (4,),
    "band": (),  # the element's width across its crack
    "metric": (6,),  # n . metric . n = 1 / (the element's width along n)**2
}
UNDAMAGED = (0.0, 0.0, 0.0, 1.0)
LEAST_INTEGRITY = 1e-7
_ROOT6, _ROOT3_2 = math.sqrt(6), math.sqrt(1.5)
_YIELD_TOLERANCE = 1e-6
_LAST_CORRECTION = 0.02  # an excess this small leaves about its square, which the next step removes
_MOST_ITERATIONS = 30


def constants(c: Cdpm2, hourglass: float) -> tuple[float, ...]:
    """A CONCRETE record."""
    G, bulk, e = c.E / (2 * (1 + c.nu)), c.E / (3 * (1 - 2 * c.nu)), c.eccentricity
    knee_opening, knee_stress = (c.wf1_ratio, c.ft1_ratio) if c.softening == "bilinear" else (0.5, 0.5)
    first_slope = (1 - knee_stress) / (knee_opening * c.wf)
    second_slope = knee_stress / ((1 - knee_opening) * c.wf)
    values = {
        **vars(c),
        "G": G,
        "lame": bulk - 2 * G / 3,
        "hourglass": hourglass,
        "e0": c.ft / c.E,
        "bulk_over_fc": bulk / c.fc,
        "shear_over_fc": 2 * G / c.fc,
        "ft_over_fc": c.ft / c.fc,
        "eccentricity": e,
        "m0": 3 * (c.fc**2 - c.ft**2) / (c.fc * c.ft) * e / (e + 1),
        "dilation": (c.Df + 1) / (2 * c.Df - 1),
        "beta_c": c.ft / c.fc * math.sqrt(2 / 3 / (1 + 2 * c.Df**2)),
        "exponential": c.softening == "exponential",
        "wf": c.wf,
        "first_slope": first_slope,
        "second_slope": second_slope,
        "second_intercept": second_slope * c.wf,
        "widest_band": 0.9 * c.E / (c.ft * first_slope),  # a wider element would snap back
        "one_crack": c.cyclic * c.nu / (1 - c.nu),
        "two_cracks": c.cyclic * c.nu,
    }
    return tuple(values[name] for name in CONCRETE.names or ())


@inline
def _lode(direction: Lanes) -> tuple[Lanes, Lanes]:
    """The cosine and sine of the Lode angle of a unit deviator."""
    y = sqrt(0.5 + 0.5 * clamp(3 * _ROOT6 * determinant(direction), 1.0))  # cos(3 theta / 2)
    # A least-squares fit of (1 - cos(2/3 acos y)) / (1 - y), good to 5e-7.
    y2 = y * y
    versine = (1.0 - y) * (
        (0.4999995 - 0.07731201 * y)
        + y2 * ((0.03327415 - 0.01732543 * y) + y2 * (0.00747791 - 0.00167008 * y))
    )
    return 1.0 - versine, sqrt(versine * (2.0 - versine))


@inline
def _deviatoric_shape(cosine: Lanes, e: float) -> Lanes:
    """Willam and Warnke's ellipse, r(cos theta)."""
    square = 4 * (1 - e * e) * cosine * cosine
    root = sqrt(maximum(square + (5 * e * e - 4 * e), 0.0))
    return (square + (2 * e - 1) ** 2) / (2 * (1 - e * e) * cosine + (2 * e - 1) * root)


@inline
def _hardening(kappa: Lanes, c: Record) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """qh1 and qh2, then their slopes."""
    left = maximum(1.0 - kappa, 0.0)
    cubic = c.qh0 - 1 + c.Hp
    q1 = 1.0 + left * (cubic * left * left - c.Hp)
    slope1 = where(kappa < 1.0, c.Hp - 3 * cubic * left * left, 0.0)
    return q1, 1.0 + c.Hp * maximum(kappa - 1.0, 0.0), slope1, where(kappa < 1.0, 0.0, c.Hp)


@inline
def _hardening_ductility(sv: Lanes, c: Record) -> Lanes:
    """xh."""
    confinement = -sv - 1 / 3
    confined = confinement >= 0.0
    decay = exp(confinement * where(confined, -1 / c.Ch, (c.Ah - c.Bh) / ((c.Bh - c.Dh) * c.Ch)))
    return where(confined, c.Ah - (c.Ah - c.Bh) * decay, (c.Bh - c.Dh) * decay + c.Dh)


@inline
def _dilatancy(sv: Lanes, q2: Lanes, c: Record) -> Lanes:
    """The slope of the potential's term mg with the mean stress.

    It is meant to fall with pressure. Once qh2 has grown, as in a crack, the paper's formula makes it rise
    without end, and the flow creates energy. Here it then rises no further than in uniaxial compression.
    """
    Ag = 3 * c.ft_over_fc * q2 + c.m0 / 2
    over_Bg = log(Ag * c.dilation / (3.0 * q2 + c.m0 / 2)) * (3 / (1 + c.ft_over_fc) / q2)
    sv = where(over_Bg < 0.0, maximum(sv, q2 * (-1 / 3)), sv)
    return Ag * exp((sv - q2 * (c.ft_over_fc / 3)) * over_Bg)


@inline
def _surface_size(friction: Lanes, cohesion: Lanes) -> tuple[Lanes, Lanes]:
    """The qh2 that puts the yield surface through a stress, and the root in it.

    The yield function over qh1**2 is cohesion**2 + 2 friction qh2 - qh2**2. Solved for qh2 it is nearly
    linear in the stress, which makes Newton's method converge at once and from afar.
    """
    root = sqrt(friction * friction + cohesion * cohesion) + TINY
    return friction + root, root


@inline
def _plastic_return(
    sv: Lanes, rho: Lanes, kappa: Lanes, cosine: Lanes, r: Lanes, c: Record
) -> tuple[Lanes, Lanes, Lanes]:
    """The cutting-plane return of Ortiz and Simo (1986). The potential leaves the Lode angle as it is."""
    for _ in range(_MOST_ITERATIONS):
        q1, q2, slope1, slope2 = _hardening(kappa, c)
        over_q1, cap = 1.0 / q1, rho * (1 / _ROOT6) + sv
        cohesion = ((1.0 - q1) * cap * cap + _ROOT3_2 * rho) * over_q1
        size, root = _surface_size(c.m0 / 2 * (rho * r * (1 / _ROOT6) + sv), cohesion)
        excess = size - q2
        yielding = excess > _YIELD_TOLERANCE * q2
        if not any_lane(yielding):
            break
        # Slopes of cohesion**2, which the yield function and the potential share.
        by_sv = 4.0 * cohesion * (over_q1 - 1.0) * cap
        by_rho = by_sv * (1 / _ROOT6) + 2 * _ROOT3_2 * cohesion * over_q1
        by_q1 = -2.0 * cohesion * (cap * cap + cohesion) * over_q1
        off_apex = rho > 0.0
        flow_sv = by_sv + _dilatancy(sv, q2, c)
        flow_rho = where(off_apex, by_rho + c.m0 / _ROOT6, 0.0)
        flow = sqrt(flow_sv * flow_sv * (1 / 3) + flow_rho * flow_rho)
        kappa_rate = (
            flow * where(off_apex, 4.0 * cosine * cosine, 1 / math.sqrt(3)) / _hardening_ductility(sv, c)
        )
        sv_rate, rho_rate = c.bulk_over_fc * flow_sv, c.shear_over_fc * flow_rho
        relief = (by_sv + c.m0 * size) * sv_rate + (by_rho + c.m0 / _ROOT6 * size * r) * rho_rate
        growth = (2.0 * root * slope2 - by_q1 * slope1) * kappa_rate
        multiplier = where(yielding, 2.0 * root * excess / (maximum(relief, 0.0) + growth + TINY), 0.0)
        past_apex = multiplier * rho_rate > rho
        multiplier = where(past_apex, rho / rho_rate, multiplier)
        sv -= multiplier * sv_rate
        rho = where(past_apex, 0.0, rho - multiplier * rho_rate)
        kappa += multiplier * kappa_rate
        if not (any_lane(excess > _LAST_CORRECTION * q2) or any_lane(past_apex)):
            break
    return sv, rho, kappa


@inline
def _tensile_part(stress: Lanes, principal: Lanes) -> Lanes:
    """By Sylvester's formula for the one principal stress whose sign stands alone; no eigenvectors."""
    first, middle, last = split(principal)
    mostly_tensile = middle > 0.0
    lone = where(mostly_tensile, minimum(last, 0.0), maximum(first, 0.0))
    far = where(mostly_tensile, first, last)
    scale = lone / maximum((lone - middle) * (lone - far), TINY)
    part = scale * add_isotropic(squared(stress) - (middle + far) * stress, middle * far)
    return where(mostly_tensile, stress - part, part)


@inline
def _advance_history(history: Lanes, equivalent: Lanes, plastic: Lanes, over_xs: Lanes) -> Lanes:
    """Add a step to a damage history. Plastic strain counts only beyond an equivalent strain of 1."""
    largest, kappa1, kappa2, integrity = split(history)
    rise = maximum(equivalent - largest, 0.0)
    beyond = where(largest >= 1.0, 1.0, maximum(equivalent - 1.0, 0.0) / (rise + TINY))
    kappa1 += where(equivalent >= largest - 1e-5, beyond * plastic * over_xs, 0.0)
    return join(maximum(largest, equivalent), kappa1, kappa2 + rise * over_xs, integrity)


@inline
def _with_integrity(history: Lanes, integrity: Lanes) -> Lanes:
    largest, kappa1, kappa2, before = split(history)
    return join(
        largest,
        kappa1,
        kappa2,
        where(largest > 1.0, minimum(maximum(integrity, LEAST_INTEGRITY), before), before),
    )


@inline
def _soften_exponentially(history: Lanes, rate: Lanes) -> Lanes:
    """Solve integrity * largest = exp(-rate * (kappa1 + damage * kappa2)) from the last integrity."""
    largest, kappa1, kappa2, integrity = split(history)
    for _ in range(_MOST_ITERATIONS):
        strength = exp(-rate * (kappa1 + (1.0 - integrity) * kappa2))
        slope = maximum(largest - rate * kappa2 * strength, 0.05 * largest)
        fall = where(largest > 1.0, maximum(integrity * largest - strength, 0.0) / slope, 0.0)
        integrity = maximum(integrity - fall, 0.0)
        if not any_lane(fall > 1e-3):
            break
    return _with_integrity(history, integrity)


@inline
def _soften_in_tension(history: Lanes, band: Lanes, c: Record) -> Lanes:
    """The softening law at the crack opening band * (kappa1 + damage * kappa2)."""
    opening = band * c.e0
    if c.exponential:
        return _soften_exponentially(history, opening * (1 / c.wf))
    largest, kappa1, kappa2, _ = split(history)
    slopes = join(c.first_slope, c.second_slope) * opening
    first, second = split(
        (join(1.0, c.second_intercept) - slopes * (kappa1 + kappa2)) / (largest - slopes * kappa2)
    )
    return _with_integrity(history, maximum(first, second))


@inline
def _band_width(stress: Lanes, least: Lanes, metric: Lanes, c: Record) -> Lanes:
    """The element's width along the most tensile directions (the crack band of Bazant and Oh, 1983)."""
    weight = add_isotropic(squared(add_isotropic(stress, -least)), join(1e-9))
    return minimum(sqrt(trace(weight) / contract(weight, metric)), c.widest_band)


@inline
def _damage(
    block: Record,
    c: Record,
    stress: Lanes,
    principal: Lanes,
    equivalent: Lanes,
    plastic: Lanes,
    sv: Lanes,
    rho: Lanes,
) -> Lanes:
    """Advance both damage histories, and return the nominal stress. Stresses are in units of fc."""
    negative = minimum(principal, 0.0)
    share = dot(negative, negative) / (dot(principal, principal) + TINY)
    last_equivalent, last_share, compressive = split(load(block.equivalent))
    # The trapezoidal rule keeps vibration from ratcheting the compressive equivalent strain.
    compressive += 0.5 * (share + last_share) * (equivalent - last_equivalent)
    store(block.equivalent, join(equivalent, share, compressive))

    over_rho = 1.0 / (rho + 1e-9)
    over_xs = 1.0 / (1.0 + (c.As - 1) * _ROOT6 * maximum(-sv, 0.0) * over_rho)
    intact = split(load(block.tension))[0] <= 1.0
    tension = _advance_history(load(block.tension), equivalent, plastic, over_xs)
    crushing = share * c.beta_c * maximum(equivalent, 1.0) * over_rho * plastic
    compression = _advance_history(load(block.compression), compressive, crushing, over_xs)
    cracked = split(tension)[0] > 1.0
    if any_lane(cracked):
        if any_lane(cracked & intact):
            band = _band_width(stress, split(principal)[2], load(block.metric), c)
            store(block.band, where(intact, band, load(block.band)))
        tension = _soften_in_tension(tension, load(block.band), c)
        if any_lane(split(compression)[0] > 1.0):
            compression = _soften_exponentially(compression, join(c.e0 / c.efc))
        # What cracks relieve includes their Poisson effect. With it the split is the derivative of an
        # energy (Del Piero 1989); the paper's is not, and gives out work as cracks open, turn and close.
        first, second, _ = split(principal)
        lateral = maximum(maximum(c.one_crack * first, c.two_cracks * (first + second)), 0.0)
        tensile = add_isotropic(_tensile_part(add_isotropic(stress, -lateral), principal - lateral), lateral)
        stress = split(tension)[3] * tensile + split(compression)[3] * (stress - tensile)
    store(block.tension, tension)
    store(block.compression, compression)
    return stress


@inline
def update(block: Record, c: Record, trial: Lanes) -> Lanes:
    """Advance the STATE fields of a block from a trial effective stress, and return the nominal stress."""
    trial_sv, deviator = mean_and_deviator(trial * (1 / c.fc))
    trial_rho = norm(deviator)
    direction = deviator * (1.0 / (trial_rho + TINY))
    cosine, sine = _lode(direction)
    r = _deviatoric_shape(cosine, c.eccentricity)
    last_kappa = load(block.kappa)
    sv, rho, kappa = _plastic_return(trial_sv, trial_rho, last_kappa, cosine, r, c)

    volume_flow, shape_flow = (
        (trial_sv - sv) * (1 / c.bulk_over_fc),
        (trial_rho - rho) * (1 / c.shear_over_fc),
    )
    plastic = sqrt(volume_flow * volume_flow * (1 / 3) + shape_flow * shape_flow)
    stress = add_isotropic(rho * direction, sv)
    # Subtracting the change keeps round-off out of a stress that did not yield.
    store(block.effective_stress, trial - c.fc * add_isotropic((trial_rho - rho) * direction, trial_sv - sv))
    store(block.kappa, kappa)
    store(block.plastic_strain, load(block.plastic_strain) + plastic)

    # Beyond the peak the equivalent strain of a yielding point is qh2, and it never exceeds that.
    q2 = 1.0 + c.Hp * maximum(kappa - 1.0, 0.0)
    size, _ = _surface_size(c.m0 / 2 * (rho * r * (1 / _ROOT6) + sv), _ROOT3_2 * rho)
    equivalent = where((plastic > 0.0) & (kappa > 1.0), q2, minimum(size, q2))
    across = math.sqrt(3) * sine
    principal = sv + rho * (1 / _ROOT6) * join(2.0 * cosine, across - cosine, -across - cosine)
    return c.fc * _damage(block, c, stress, principal, equivalent, plastic * (1 / c.e0), sv, rho)


@inline
def hourglass_limit(block: Record, c: Record, stress: Lanes) -> Lanes:
    """The bending stress that an element can add to its mean stress: what is left of the tensile strength,
    and a share of the stress it carries. An open crack keeps almost none."""
    return c.ft * (0.01 + split(load(block.tension))[3]) + 0.04 * norm(stress)


def initial_state(blocks: np.ndarray) -> None:
    blocks["tension"] = blocks["compression"] = np.array(UNDAMAGED)[:, None]
