"""What a study says about its solver: the options, and the user's own templates."""

import hashlib
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fe_driver.resources import resource_folder
from fe_driver.solvers import SOLVER_NAMES, Solver, get_solver
from fe_driver.solvers.decks.includes import reachable
from fe_driver.study.source import Place
from fe_driver.study.spec import StudyFile
from fe_driver.study.unsupported import not_supported
from fe_driver.study.values import is_number
from postproc.errors import suggestion

NOT_DECKS = ("jobs", "report")  # template folders that cannot change a result


def read_solver(
    spec: StudyFile, chosen: str | None, top: Place, notes: list[str]
) -> tuple[str, dict[str, Any]]:
    """The solver's name and options. `chosen` replaces the file's solver."""
    if lacking := not_supported(spec.solver):
        raise top.at("solver").error(lacking)
    with top.at("solver").blamed():
        written_for = get_solver(spec.solver)
    solver = get_solver(chosen) if chosen else written_for
    given, place = spec.solver_options, top.at("solver_options")
    foreign = [key for key in given if key in written_for.options and key not in solver.options]
    if foreign:
        notes.append(f"{place}: left out, being options of {spec.solver}: {', '.join(foreign)}.")
    return solver.name, _options({key: given[key] for key in given if key not in foreign}, solver, place)


def _options(given: Mapping[str, Any], solver: Solver, place: Place) -> dict[str, Any]:
    """Those that differ from their defaults, so that spelling out a default solves nothing again."""
    options = {}
    for key, value in given.items():
        if key not in solver.options:
            advice = suggestion(key, solver.options) if solver.options else "It has none: leave it out."
            raise place.at(key).error(f"the solver {solver.name} has no such option. {advice}")
        offered = solver.options[key]
        if wanted := _unmet(value, offered):
            raise place.at(key).error(f"it should be {wanted}, but is {value!r}.")
        if value != (offered[0] if isinstance(offered, tuple) else offered):
            options[key] = value
    return options


def _unmet(value: Any, offered: Any) -> str | None:
    if isinstance(offered, tuple):
        return None if value in offered else f"one of {', '.join(map(repr, offered))}"
    if isinstance(offered, bool | str):
        wanted = "true or false" if isinstance(offered, bool) else "text"
        return None if type(value) is type(offered) else wanted
    if not is_number(value) or not 0 <= value < math.inf:
        return "a number, zero or more"
    return "a whole number" if isinstance(offered, int) and not isinstance(value, int) else None


def read_templates(given: str, solver_name: str, place: Place) -> tuple[Path, str, dict[str, Path]]:
    """The folder, a digest of the files that can reach this solver's decks, and those of them that its
    templates include from elsewhere, by the name that they use."""
    folder = (place.path.parent / Path(given.replace("\\", "/")).expanduser()).resolve()
    if not folder.is_dir() or place.path.resolve().is_relative_to(folder):
        raise place.error(f"{folder} is not a folder of templates alone. Give one, relative to this file.")
    shipped, own = _files(resource_folder("templates")), _files(folder)
    if not set(own) & set(shipped):
        advice = suggestion(own[0] if own else "", shipped)
        raise place.error(f"no file in {folder} has the path of a template, so none would be used. {advice}")
    others = {*SOLVER_NAMES, *NOT_DECKS} - {solver_name}
    relevant = [name for name in own if name.split("/")[0] not in others]
    if not set(relevant) & set(shipped):
        return folder, "", {}
    paths = {name: folder / name for name in relevant}
    starts = [path for name, path in paths.items() if name.endswith(".j2")]
    places = [folder / solver_name, folder, place.path.parent]
    reached = reachable(starts, places, get_solver(solver_name).deck_name.endswith(".k"))
    included = {name: path for name, path in reached.items() if not _is_among(name, path, paths, places[:2])}
    digest = hashlib.sha256()
    for name, path in (*paths.items(), *included.items()):
        digest.update(b"\0".join([name.encode(), path.read_bytes().replace(b"\r\n", b"\n"), b""]))
    return folder, digest.hexdigest()[:16], included


def _is_among(name: str, path: Path, own: Mapping[str, Path], places: list[Path]) -> bool:
    """Whether a copy of the templates' folder has the file under that name."""
    inside = (
        not Path(name).is_absolute() and ".." not in name and any((each / name).is_file() for each in places)
    )
    return inside and path in own.values()


def _files(folder: Path) -> list[str]:
    names = (path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())
    return sorted(name for name in names if "/." not in f"/{name}" and not name.endswith("~"))
