"""The user's own deck: the names that it takes, and its files for one case."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fe_driver.solvers.base import Solver
from fe_driver.solvers.decks import native_parameters as native
from fe_driver.solvers.decks.includes import Content, Gathering, reachable, read_content
from fe_driver.solvers.decks.placeholders import Template
from postproc.errors import InputError

# Keywords that read another job's results, which only the user can name in full.
_READS_A_JOB = re.compile(
    r"\n\*(?:IMPERFECTION|TEMPERATURE|FIELD|INITIAL ?CONDITIONS)[^\n]*,\s*FILE\s*=\s*([^,\s]+)", re.IGNORECASE
)


class OwnDeck:
    """Each file is read once, so that an edit during a run cannot reach its cases."""

    def __init__(self, path: Path, solver: Solver, further: Mapping[str, Path]) -> None:
        """`further` are files that travel as they are, by their names."""
        self.path, self.solver, self._lsdyna = path, solver, solver.deck_name.endswith(".k")
        self._further = {name: read_content(file) for name, file in further.items()}
        self._sources: dict[Path, Content | Template] = {}
        paths = [path, *reachable([path], [path.parent], self._lsdyna).values()]
        texts = [text for each in dict.fromkeys(paths) if isinstance(text := self._load(each), str)]
        if isinstance(self._sources[path], bytes):
            raise InputError(f"{path} is not text. Give the solver's input file.")
        self._long = self._lsdyna and native.is_long(texts[0])
        templates = [each for each in self._sources.values() if isinstance(each, Template)]
        self.parameters = native.used_parameters(texts, self._lsdyna)
        self.names = [
            *sorted(set().union(*(each.names for each in templates)) - set(self.parameters)),
            *self.parameters,
        ]
        self.effective = set(self.parameters).union(*(each.effective for each in templates))
        self.lines = sum(text.count("\n") for text in texts)
        self.explicit = any(re.search(r"(?i)\n\*DYNAMIC[^\n]*EXPLICIT", text) for text in texts)
        for name in (name for text in texts for name in _READS_A_JOB.findall(text) if "{" not in name):
            if not any(each == name or each.startswith(f"{name}.") for each in further):
                raise InputError(
                    f"{path} reads the results of '{name}'. List that job's files under `files`."
                )

    def _load(self, path: Path) -> Content:
        text = read_content(path)
        is_template = isinstance(text, str) and ("{{" in text or "{%" in text)
        self._sources[path] = Template(path, str(text), self._lsdyna) if is_template else text
        return text

    def files(self, values: Mapping[str, Any]) -> dict[str, Content]:
        """By their names in the case's folder, the deck first. A value of None is not given."""
        given = {name: value for name, value in values.items() if value is not None}
        changed = {
            n: given[n] for n, own in self.parameters.items() if given.get(n, own.default) != own.default
        }

        def content(path: Path) -> Content:
            if path not in self._sources:
                self._load(path)
            source = self._sources[path]
            text = source.filled(given, self._long) if isinstance(source, Template) else source
            if isinstance(text, bytes) or not changed or not native.has_parameters(text):
                return text
            if not self._lsdyna:
                return native.with_inp_values(text, changed)
            try:
                return native.with_keyword_values(text, changed, self._long)
            except InputError as error:
                raise InputError(f"{path}: *PARAMETER {error}") from None

        found = Gathering(self._lsdyna, [self.path.parent], content, "Put it there, or mend its name.")
        found.add(self.path, self.solver.deck_name)
        files = found.files
        if not self.solver.has_parameters:
            try:
                files |= native.substituted(
                    {name: text for name, text in files.items() if isinstance(text, str)}
                )
            except InputError as error:
                raise InputError(f"{self.path}: {error}") from None
        for name in self._further.keys() - files.keys():
            if found.name_for(name) != name:
                raise InputError(f"'{name}' of `files` cannot keep that name in a case's folder. Rename it.")
        return files | {name: text for name, text in self._further.items() if name not in files}
