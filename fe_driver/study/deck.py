"""A study's [deck]: the user's own model, checked as far as it can be without solving."""

import re
import tempfile
from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from fe_driver.members.own_deck import DECK, check_text
from fe_driver.solvers import get_solver
from fe_driver.solvers.decks.includes import Content, write_files
from fe_driver.solvers.decks.own_deck import OwnDeck
from fe_driver.study.source import Place
from fe_driver.study.spec import Axes, StudyFile
from postproc.errors import InputError, suggestion
from postproc.request import History, Request, RequestError


@dataclass(frozen=True, eq=False)
class StudyDeck:
    source: OwnDeck
    request: Request
    description: dict[str, Any]  # as plain data, from which `deck_member` makes the member

    @property
    def solver_options(self) -> dict[str, Any]:
        return self.source.solver.own_deck_options(self.source.explicit)

    def files(self, values: Mapping[str, Any]) -> dict[str, Content]:
        for name in self.source.names:
            check_text(name, values.get(name))
        return self.source.files(values)

    def unused(self, name: str) -> str:
        """What to say of a name that the deck does not take."""
        others = sorted(self.source.effective)
        cure = suggestion(name, others) if others else f"Write {{{{ {name} }}}} where its value belongs."
        return f"{self.source.path.name} never uses it, outside its comments. {cure}"


def read_deck(spec: StudyFile, solver_name: str, top: Place, notes: list[str]) -> StudyDeck | None:
    place = top.at("deck")
    if spec.member != DECK:
        if spec.deck:
            raise place.error(f'it goes with member = "{DECK}". Set that, or leave [deck] out.')
        return None
    if spec.deck is None:
        raise top.at("member").error('it needs a table [deck], with file = "your-deck.inp".')
    solver = get_solver(solver_name)
    if not solver.deck_name:
        raise top.at("solver").error("the built-in solver reads no decks. Name calculix, lsdyna or abaqus.")
    for key in ("templates", "solver_options"):
        if getattr(spec, key):
            raise top.at(key).error("it has no effect on a deck of your own. Leave it out.")
    words = spec.deck.model_dump(exclude={"file", "files"})
    for key in ("tube", "concrete", "parts"):
        words[key] = tuple(map(str, words[key] if isinstance(words[key], list) else [words[key]]))
    request = Request(**words)
    try:
        request.check()
    except RequestError as error:
        raise place.at(error.key).error(error.problem) from None
    if request.is_empty:
        notes.append(f"{place}: nothing is measured. For results, name a tube, parts, a load or histories.")
    with place.at("file").blamed():
        path = (top.path.parent / Path(spec.deck.file.replace("\\", "/")).expanduser()).resolve()
        further = {name: path.parent / name for name in (each.replace("\\", "/") for each in spec.deck.files)}
        source = OwnDeck(path, solver, further)
    declared = {name for matrix in (spec, *spec.matrix) for name in matrix.variables}
    keys = {
        name: [own.default, own.whole] if (own := source.parameters.get(name)) else [None, False]
        for name in source.names
        if name not in declared
    }
    return StudyDeck(source, request, {"request": asdict(request), "keys": keys})


def check_names(
    deck: StudyDeck, spec: StudyFile, results: Collection[str], in_formulas: set[str], top: Place
) -> None:
    """No name of the deck's may hide a column, and no swept name may be without effect."""
    for name in (name for name in deck.source.names if name in results):
        raise top.at("deck", "file").error(f"the deck's name '{name}' is that of a result. Rename it there.")
    for name in (name for name in deck.request.columns if list(results).count(name) > 1):
        raise top.at("deck", "histories").error(f"'{name}' is the name of another column. Rename it.")
    swept = [(spec.search.parameter, top.at("search", "parameter"))] if spec.search else []
    for matrix, place in ((spec, top), *((each, top.at("matrix", i)) for i, each in enumerate(spec.matrix))):
        for index, sweep in enumerate(matrix.sweep):
            swept += [
                (key, place.at("sweep", index, key))
                for key in (sweep.axes if isinstance(sweep, Axes) else ())
            ]
    for name, place in swept:
        if name not in deck.source.effective and name not in in_formulas:
            raise place.error(deck.unused(name))


def check_request(deck: StudyDeck, values: Mapping[str, Any], place: Place) -> None:
    """Try the names and the cut on one case's mesh. LS-DYNA's is read only from its d3plot."""
    request, name = deck.request, deck.source.solver.deck_name
    texts = [request.load_history, request.displacement, *request.histories.values()]
    histories = [History.parse(text) if isinstance(text, str) else text for text in texts if text]
    nodal = [history for history in histories if history.nodal]
    if not name.endswith(".inp"):
        if nodal:
            raise place.error(
                f"'{nodal[0].text}' is for CalculiX and Abaqus. Write it as in 'secforc.z_force of 4'."
            )
        return
    if not (nodal or request.roles):
        return
    from postproc.measures.member_forces import check_cut
    from postproc.readers.inp_output import InpDeck
    from postproc.run import Run

    with tempfile.TemporaryDirectory() as folder:
        write_files(deck.files(values), Path(folder))
        try:
            parsed = InpDeck(Path(folder) / name)
            for history in nodal:
                parsed.nodes(history.place)
            if request.roles:
                check_cut(
                    Run(
                        parsed.path,
                        parsed.mesh.points,
                        parsed.groups,
                        parsed.mesh.parts(),
                        lambda: iter(()),
                        "",
                    ),
                    request,
                )
        except InputError as error:
            text = str(error).replace(str(Path(folder) / name), str(deck.source.path))
            raise place.error(text.replace(folder, str(deck.source.path.parent))) from None
    requests = parsed.named("ELPRINT", "ELFILE")
    # A request of Abaqus's with no line below it is for its default variables.
    if request.roles and not any(
        re.search(r"(?i)\bSF?\b|\bS11\b", k.data) or not k.data.strip() for k in requests
    ):
        raise place.at("file").error(
            f"{deck.source.path.name} asks for no stresses that can be read. Add *EL PRINT, ELSET=<a set of "
            "the parts' elements> with the line S to its steps, or in Abaqus *EL FILE."
        )
