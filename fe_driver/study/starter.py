"""Help with writing a study: a commented file to start from, the shipped studies, and a JSON Schema."""

import json
import shutil
from pathlib import Path
from typing import Any

from fe_driver.members import DECK, MEMBER_NAMES, get_member
from fe_driver.resources import resource_folder
from fe_driver.solvers import SOLVER_NAMES, get_solver
from fe_driver.study.spec import StudyFile
from fe_driver.study.values import tidy
from postproc.errors import InputError

_DECK_STUDY = """\
member = "deck"
solver = "calculix"  # calculix, lsdyna, abaqus

[deck]
file = "job.inp"                 # holds {{ modulus }}, or the solver's own *PARAMETER
tube = "STEEL"                   # `fe-driver measure job.inp` lists the names
concrete = "FILL"

# Optional.
# axis = "x"                     # by default the tube's longest direction
# at = 210                       # the cut's coordinate along it; by default the middle
# units = "N mm"                 # the deck's force and length
# load = "RF1 of FOOT"           # what the peak is sought in; by default the cut's total force
# displacement = "U1 of HEAD"    # what the load is plotted against; by default the time
# histories = {sway_mm = "U2 of HEAD"}

[[sweep]]  # bare numbers go into the deck as they are
kind = "grid"  # grid, one_at_a_time, table, latin_hypercube, sobol
modulus = [20000, 40000]
"""


def starter_study(member_name: str) -> str:
    """A published specimen, with every other parameter as a comment that shows its value for that one."""
    if member_name == DECK:
        return _DECK_STUDY
    member = get_member(member_name)
    solver = StudyFile.model_fields["solver"].default
    values = member.create(member.example, get_solver(solver).capabilities).values()
    values["fy"] = [values["fy"], round(1.15 * values["fy"], -1)]
    fields, units = member.model_json_schema()["properties"], member.units()

    def line(key: str, comment: str) -> str:
        value = float(f"{values[key]:.4g}") if comment and isinstance(values[key], float) else values[key]
        setting = f"{comment}{key} = {_toml(value)}"
        return f"{setting:33} # {fields[key]['description']}" + (f" [{units[key]}]" if units[key] else "")

    lines = [
        f'member = "{member_name}"',
        f'solver = "{solver}"  # {", ".join(SOLVER_NAMES)}',
        "",
        '[parameters]  # bare numbers are mm, MPa and N; "20 in", "50 ksi" and "D / 80" work too',
        *(line(key, "") for key in member.example if key != "fy"),
        "",
        "# Optional. The values shown are the defaults for the specimen above.",
        *(line(key, "# ") for key in units if key not in member.example and values[key] is not None),
        "",
        "[[sweep]]  # several sweeps multiply; with none, the study is one case",
        'kind = "grid"  # grid, one_at_a_time, table, latin_hypercube, sobol',
        line("fy", ""),
        "",
        "# Result columns:",
        *(f"#   {name}: {column.meaning}" for name, column in member.columns.items()),
    ]
    return "\n".join(lines) + "\n"


def _toml(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_toml, value))}]"
    return str(tidy(value)).removesuffix(".0") if isinstance(value, float) else json.dumps(value)


def write_starter(member_name: str, path: Path) -> None:
    text = starter_study(member_name)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError as error:
        raise InputError(
            f"{error.filename} exists already, and was left as it is. Choose another name."
        ) from None
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}).") from None


def copy_examples(folder: Path) -> list[Path]:
    """Copy the shipped studies and their data into a new or empty folder. Returns the study files."""
    try:
        if folder.exists() and any(folder.iterdir()):
            raise InputError(f"{folder} is not empty, and was left as it is. Name a new folder.")
        shutil.copytree(
            resource_folder("studies"),
            folder,
            ignore=shutil.ignore_patterns("*.results"),
            copy_function=shutil.copyfile,  # an installed package may be read-only; the copy is for editing
            dirs_exist_ok=True,
        )
    except OSError as error:
        raise InputError(f"{folder}: cannot be written ({error.strerror}).") from None
    return sorted(folder.rglob("*.toml"))


def json_schema() -> dict[str, Any]:
    """For editors. It knows each member's parameters; `plan` checks the rest."""
    schema = StudyFile.model_json_schema()
    schema["properties"]["member"]["enum"] = [*MEMBER_NAMES, DECK]
    schema["properties"]["solver"]["enum"] = list(SOLVER_NAMES)
    schema["allOf"] = []
    for name in MEMBER_NAMES:
        schema["$defs"][name] = _parameters_schema(name)
        parameters = {"parameters": {"$ref": f"#/$defs/{name}"}}
        schema["allOf"].append(
            {
                "if": {"properties": {"member": {"const": name}}, "required": ["member"]},
                "then": {"properties": {**parameters, "matrix": {"items": {"properties": parameters}}}},
            }
        )
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}


def _parameters_schema(member_name: str) -> dict[str, Any]:
    fields = get_member(member_name).model_json_schema()["properties"]
    for field in fields.values():
        if unit := field.pop("unit"):
            field["description"] += f" [{unit}]"
        del field["role"], field["added"]
        if field.get("default") in (None, []):
            field.pop("default", None)
        if field.get("type") in ("number", "integer"):
            field["type"] = [field["type"], "string"]  # with a unit, or a formula
        if field.get("type") == "array":
            field["type"] = ["array", "string"]  # or the name of a file
    return {"type": "object", "properties": fields, "additionalProperties": False}
