"""A run's frames as results in mm and MPa, with linear elements and mean stresses, to be shown."""

import numpy as np

from postproc.errors import InputError
from postproc.measures.cuts import chunks
from postproc.request import Request
from postproc.result import PartField, Result
from postproc.run import Frame, Run

_ROLES = {"st": "tube", "c": "concrete"}


def frame_fields(run: Run, request: Request, frame: Frame) -> Result:
    """Every element that can be integrated. Each part's name starts with its role; see `role_of`."""
    owners = np.full(run.element_count, "rig", object)
    for suffix, names in request.roles.items():
        owners[run.elements(names)] = _ROLES.get(suffix, "diaphragm")
    scale, parts = request.scale, dict[str, PartField]()
    for role in dict.fromkeys(owners):
        for index, chosen in run.by_group(np.flatnonzero(owners == role)):
            group = run.groups[index]
            if group.shape is None:
                continue
            states = [frame.state(index, some) for some in chunks(chosen)]
            stress = (
                np.concatenate([state.stress.mean(axis=1) for state in states]) / group.section[chosen, None]
            )
            eroded = ~frame.alive(index)[chosen]
            stress = np.where(eroded[:, None], 0, stress * scale.force / scale.length**2)
            scalars = {"eroded": eroded[None].astype(float)}
            strains = [state.plastic_strain for state in states if state.plastic_strain is not None]
            if len(strains) == len(states):
                scalars["plastic_strain"] = np.concatenate(strains)[None]
            name = "bars" if group.shape.kind == "bar" else role
            name += f" {len(parts) + 1}" if name in parts else ""
            cells = group.cells[chosen, : group.shape.corners]
            parts[name] = PartField(group.shape.kind, cells, stress[None], scalars=scalars)
    displacement = np.nan_to_num(frame.displacement, posinf=0, neginf=0) * scale.length
    return Result(run.points * scale.length, np.array([frame.time]), displacement[None], parts, {})


def role_of(part: str) -> str:
    return part.split()[0]


def all_fields(run: Run, request: Request) -> Result:
    frames = [frame_fields(run, request, frame) for frame in run.frames()]
    if not frames:
        raise InputError(f"{run.path} has no frames beside it: its output was not kept.")

    def joined(name: str) -> PartField:
        own = [frame.parts[name] for frame in frames]
        shared = [key for key in own[0].scalars if all(key in part.scalars for part in own)]
        scalars = {key: np.concatenate([part.scalars[key] for part in own]) for key in shared}
        return PartField(
            own[0].kind, own[0].cells, np.concatenate([part.stress for part in own]), scalars=scalars
        )

    time, displacement = (
        np.concatenate([getattr(f, name) for f in frames]) for name in ("time", "displacement")
    )
    return Result(frames[0].points, time, displacement, {name: joined(name) for name in frames[0].parts}, {})
