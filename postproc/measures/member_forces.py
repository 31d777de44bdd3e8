"""A run's section forces and buckles, from one pass through its frames."""

from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from postproc.elements import unit
from postproc.errors import InputError
from postproc.measures import any_wall
from postproc.measures.buckles import WallProfile
from postproc.measures.cuts import Body, Lacking, Piece, centre_motion, chunks, resultant
from postproc.measures.outline import Outline, outline_of
from postproc.measures.specimen import Specimen, mirror_image
from postproc.request import Request
from postproc.run import Frame, Run

STATIONS = 21  # cuts along the member
_ON_PLANE = 1e-5  # of the length: nodes this near to a cut lie on it
_ELONGATED = 1.2  # the length over the next extent, from which the axis is plain
_TUBE = "st"


@dataclass(frozen=True)
class MemberForces:
    """In mm, kN and kN m and in the specimen's axes, for the whole member. Parts go by Request.roles."""

    specimen: Specimen
    depth: float
    at: float
    stations: np.ndarray  # (STATIONS,) heights
    time: np.ndarray  # (frames,)
    forces: dict[str, np.ndarray]  # (frames, 1 + STATIONS, 6): at the cut, then along; NaN where unknown
    areas: dict[str, float]
    wall: WallProfile | None
    energies: list[dict[str, float]]
    warnings: list[str]

    @property
    def copies(self) -> int:
        return 2 ** len(self.specimen.mirrors)


@dataclass
class _Record:
    """What is kept of the frames."""

    time: list[float] = field(default_factory=list)
    forces: list[np.ndarray] = field(
        default_factory=list
    )  # (parts, cuts, 6), about the line through the origin
    centres: list[np.ndarray] = field(default_factory=list)  # (cuts, 3): the displacement of the axis
    motion: list[np.ndarray] = field(default_factory=list)  # (tube's nodes, 3)
    energies: list[dict[str, float]] = field(default_factory=list)
    caveats: dict[str, None] = field(default_factory=dict)


class _Member:
    def __init__(self, run: Run, request: Request) -> None:
        self.run, self.request, self.warnings = run, request, list[str]()
        self.elements = _chosen_elements(run, request)
        self.main = _TUBE if request.tube else next(iter(self.elements))
        given = request.direction
        self.axis = _longest_axis(run, self.elements[self.main]) if given is None else given
        self.bodies = {role: Body(run, elements, self.axis) for role, elements in self.elements.items()}
        start = min(body.start for body in self.bodies.values())
        end = max(body.end for body in self.bodies.values())
        self.tolerance = _ON_PLANE * (end - start)
        first, last = request.coordinate(request.at), request.coordinate(request.to)
        first = (start + end) / 2 if first is None else first
        last = first if last is None else last
        if not start - self.tolerance <= first <= last <= end + self.tolerance or start == end:
            raise InputError(
                f"{run.path}: along the axis the parts reach from {start:g} to {end:g}, so there is no cut "
                f"at {first if last <= end else last:g}. Give `at` between them, in the deck's units, or "
                "another `axis`."
            )
        self.at, self.stations = (
            (first + last) / 2,
            start + (np.arange(STATIONS) + 0.5) / STATIONS * (end - start),
        )
        side = -self.tolerance if first >= end - self.tolerance else self.tolerance
        spans = [(first, last, side), *((height, height, self.tolerance) for height in self.stations)]
        self.cuts = {role: [body.cut(*span) for span in spans] for role, body in self.bodies.items()}
        self.plane = (self.at, self.at, side)
        if not any(cuts[0] for cuts in self.cuts.values()):
            raise InputError(
                f"{run.path}: none of the parts crosses the cut at {self.at:g}. Give another `at`."
            )
        main = self.bodies[self.main]
        middle = (main.start + main.end) / 2
        along = self.cuts[self.main][1:]
        self.section: list[Piece] = (
            main.cut(*self.plane) or main.cut(middle, middle, self.tolerance) or next(filter(None, along), [])
        )
        if not self.section:
            raise InputError(
                f"{run.path}: {self._name(self.main)} has no length along the axis. Give another `axis`."
            )
        cells = [run.groups[index].cells[chosen].ravel() for index, _, chosen in main.groups]
        self.nodes = np.unique(np.concatenate(cells)) if request.tube else np.empty(0, int)

    def _name(self, role: str) -> str:
        return f"'{', '.join(self.request.roles[role])}'"

    def read(self) -> _Record:
        record, lacks, count = _Record(), dict[str, None](), 0
        heights = self.bodies[self.main].heights
        for frame in self.run.frames():
            count += 1
            forces, centres = np.full((len(self.cuts), 1 + STATIONS, 6), np.nan), np.zeros((1 + STATIONS, 3))
            for cut, height in enumerate((self.at, *self.stations)):
                nodes = {}
                for part, (role, cuts) in enumerate(self.cuts.items()):
                    try:
                        caveats = {} if cut else record.caveats
                        forces[part, cut], nodes[role] = resultant(
                            self.run, frame, cuts[cut], self.axis, caveats
                        )
                    except Lacking as lack:
                        if not cut:
                            lacks[f"the elements of {self._name(role)} at the cut: {lack}"] = None
                if not np.isfinite(forces[:, 0]).all():
                    break
                guides = (nodes[role] for role in (self.main, *nodes) if len(nodes.get(role, ())))
                centres[cut] = centre_motion(frame, next(guides, np.empty(0, int)), heights, height)
            else:
                record.time.append(frame.time)
                record.forces.append(forces)
                record.centres.append(centres)
                record.motion.append(self._motion(frame))
                record.energies.append(frame.energies)
        if not count:
            ending = self.run.outcome
            cause = (
                f" The run ended as {ending.ending}: {ending.message}."
                if ending and ending.message and ending.evident
                else ""
            )
            raise InputError(
                f"{self.run.path} has no frame of results beside it.{cause} Run it, with a request for "
                "stresses at the integration points (*EL PRINT or *EL FILE, with the line S; in LS-DYNA, "
                "the d3plot)."
            )
        reason = next(reversed(lacks), "the forces are not finite numbers")
        if not record.time:
            raise InputError(f"The output of {self.run.path} does not serve for {reason}.")
        ending = self.run.outcome
        if (
            len(record.time) == count - 1
            and record.time[-1] < frame.time
            and ending
            and ending.evident
            and ending.ending != "finished"
        ):
            self.warnings.append("The last frame is not whole, and is left out.")
        elif len(record.time) < count:
            self.warnings.append(f"{count - len(record.time)} of {count} frames are left out for {reason}.")
        return record

    def _motion(self, frame: Frame) -> np.ndarray:
        """Of the tube's nodes: NaN where it was not written, and infinite where their elements are eroded."""
        motion = frame.displacement[self.nodes].astype(np.float32)
        held = np.zeros(len(self.run.points), bool)
        for index, _, chosen in self.bodies[_TUBE].groups if self.request.tube else ():
            held[self.run.groups[index].cells[chosen[frame.alive(index)[chosen]]]] = True
        motion[~held[self.nodes]] = np.inf
        return motion

    def specimen(self, outline: Outline, motion: np.ndarray) -> Specimen:
        """With the planes of symmetry that the tube's open edges keep to."""
        if not self.request.tube:
            self.warnings.append(
                "No tube is named, so forces are for the mesh as it is, whatever its symmetry."
            )
        if not (self.request.tube and self.request.mirror and outline.openings):
            return outline.specimen
        edges = motion[:, np.searchsorted(self.nodes, outline.nodes)]
        edges = np.where(np.isinf(edges), 0, edges)[~np.isnan(edges).any(axis=(1, 2))]
        if not len(edges):
            raise InputError(
                f"{self.run.path}: the tube is open at the cut, and only its displacements can show that it "
                f"is a half or a quarter. Add {self.run.displacement_request}, or turn `mirror` off."
            )
        noise = 1e-6 * np.abs(self.run.points[outline.nodes]).max()  # a d3plot has seven digits
        for specimen in outline.symmetries() if len(outline.openings) == 1 else ():
            if outline.is_held(specimen, self.run.points, edges, noise):
                return specimen
        self.warnings.append(
            "The tube is open at the cut, but not as a half or a quarter on planes of symmetry, so forces "
            "are for the mesh as it is."
        )
        return outline.specimen

    def wall(self, specimen: Specimen, outline: Outline, motion: np.ndarray) -> WallProfile | None:
        if not self.request.tube:
            return None
        tube, faces = self.bodies[_TUBE], np.empty(0, int)
        if outline.hollow and (specimen.mirrors or not outline.openings) and specimen.thickness > 0:
            with suppress(InputError):
                faces = any_wall.outer_wall(tube, specimen)
        if not len(faces):
            self.warnings.append(
                "Buckles were not sought: there is no wall of known thickness round the axis."
            )
            return None
        nodes, faces = np.unique(faces, return_inverse=True)
        motion = motion[:, np.searchsorted(self.nodes, nodes)]
        written = ~np.isnan(motion).any(axis=(1, 2)) & np.isfinite(motion).any(axis=(1, 2))
        if not written.any():
            self.warnings.append(f"Buckles were not sought. For them, add {self.run.displacement_request}.")
            return None
        if np.isnan(motion[-1]).any():
            self.run.gaps.append(
                "the wall's displacement in the last frame, so the buckles are those of an earlier one. "
                f"Add {self.run.displacement_request} to every step"
            )
        if np.isinf(motion).any():
            self.warnings.append("Part of the wall is eroded: buckles are sought on what is left.")
        motion = np.where(np.isinf(motion), np.nan, motion)[written]
        others = np.setdiff1d(
            np.arange(self.run.element_count),
            np.concatenate([self.elements[role] for role in (_TUBE, "c") if role in self.elements]),
        )
        stiffened = any_wall.diaphragm_heights(tube, others, outline.depth)
        profile = any_wall.profile_of(
            specimen, self.run.points[nodes], faces.reshape(-1, 4), motion, stiffened
        )
        return profile.during((np.cumsum(written) - 1).clip(0))

    def check_crossing(self, forces: np.ndarray) -> None:
        """Warn of named parts that carry nothing at the cut, and of others that cross it."""
        for (role, cuts), own in zip(self.cuts.items(), forces.swapaxes(0, 1), strict=True):
            if not cuts[0]:
                self.warnings.append(f"{self._name(role)} does not reach the cut, so its share is zero.")
            elif not own[:, 0].any() and forces.any():
                self.warnings.append(
                    f"{self._name(role)} has no stress at the cut: it may be rigid, or eroded."
                )
        left = np.ones(self.run.element_count, bool)
        for elements in self.elements.values():
            left[elements] = False
        heights, crossing = self.bodies[self.main].heights, []
        for index, chosen in self.run.by_group(np.flatnonzero(left)):
            for some in chunks(chosen):
                beyond = heights[self.run.groups[index].cells[some]] > self.at + self.plane[2]
                crossing += [self.run.groups[index].type] * int(
                    (beyond.any(axis=1) & ~beyond.all(axis=1)).sum()
                )
        if crossing:
            self.warnings.append(
                f"{len(crossing)} other elements ({', '.join(dict.fromkeys(crossing))}) cross the cut, and "
                "are in no share or total. Name their parts to count them."
            )


def check_cut(run: Run, request: Request) -> None:
    """Raises InputError for what the mesh alone shows to be wrong."""
    _Member(run, request)


def member_forces(run: Run, request: Request) -> MemberForces:
    member = _Member(run, request)
    record = member.read()
    outline, motion = outline_of(run.points, member.section, member.axis), np.array(record.motion)
    record.motion.clear()
    specimen = member.specimen(outline, motion)
    copies = 2 ** len(specimen.mirrors)
    areas = {role: copies * body.area(body.cut(*member.plane))[0] for role, body in member.bodies.items()}
    area, moment = member.bodies[member.main].area(member.section)
    if area > 0:  # the centroid is truer than the middle of an outline of scattered nodes
        centroid = specimen.place(moment / area) * [axis not in specimen.mirrors for axis in range(3)]
        specimen = replace(specimen, origin=tuple(specimen.origin + centroid @ specimen.frame))
    if request.tube and outline.hollow:
        area, girth = copies * area, outline.girth(specimen, run.points)
        solid = any(piece.shape.kind == "solid" for piece in member.section)
        # The area of a solid wall is girth t - pi t^2.
        inner = np.sqrt(max(girth**2 - 4 * np.pi * area, 0)) if solid else girth
        specimen = replace(specimen, thickness=2 * area / (girth + inner))

    forces = np.array(record.forces)
    member.check_crossing(forces)
    shift = np.array(record.centres) @ specimen.frame.T
    for axis in specimen.mirrors:
        shift *= mirror_image(axis) > 0
    forces[..., 3:] -= np.cross(
        specimen.origin + shift @ specimen.frame, forces[..., :3].swapaxes(0, 1)
    ).swapaxes(0, 1)
    whole, length = specimen.whole(specimen.turn(forces)) * request.scale.in_kilonewtons, request.scale.length
    if wall := member.wall(specimen, outline, motion):
        lengths = {name: getattr(wall, name) * length for name in ("heights", "bulge", "threshold", "reach")}
        wall = replace(wall, **lengths)
    return MemberForces(
        replace(
            specimen,
            thickness=specimen.thickness * length,
            origin=tuple(np.multiply(specimen.origin, length)),
        ),
        outline.depth * length,
        member.at * length,
        member.stations * length,
        np.array(record.time),
        {role: whole[:, part] for part, role in enumerate(member.cuts)},
        {role: area * length**2 for role, area in areas.items()},
        wall,
        record.energies,
        [*member.warnings, *record.caveats],
    )


def _chosen_elements(run: Run, request: Request) -> dict[str, np.ndarray]:
    chosen: dict[str, np.ndarray] = {}
    for role, names in request.roles.items():
        elements, name = run.elements(names), ", ".join(names)
        if refused := [run.groups[i].type for i, _ in run.by_group(elements) if run.groups[i].shape is None]:
            raise InputError(
                f"{run.path}: '{name}' has elements of type {', '.join(refused)}, which cannot be "
                "integrated. Name parts of three-dimensional solids, shells or trusses."
            )
        for other, taken in chosen.items():
            if shared := len(np.intersect1d(elements, taken, assume_unique=True)):
                raise InputError(
                    f"{run.path}: '{name}' and '{', '.join(request.roles[other])}' have {shared} elements in "
                    "common, which would count twice. Name parts that do not overlap."
                )
        chosen[role] = elements
    return chosen


def _longest_axis(run: Run, elements: np.ndarray) -> np.ndarray:
    nodes = np.concatenate(
        [run.groups[index].cells[chosen].ravel() for index, chosen in run.by_group(elements)]
    )
    points = run.points[np.unique(nodes)]
    extents = np.ptp(points, axis=0)
    axis = np.eye(3)[extents.argmax()]
    slant = abs(unit(np.linalg.eigh(np.cov(points.T))[1][:, -1]) @ axis)
    if extents.max() < _ELONGATED * np.sort(extents)[1] or slant < 0.999:
        raise InputError(f"{run.path}: the member's direction is not plain from its shape. Give `axis`.")
    return axis
