"""The files that a deck includes, gathered so that they travel with it."""

import hashlib
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path, PurePosixPath

from postproc.errors import InputError

Content = str | bytes  # text, or a binary file
KEPT = ".included"  # in a campaign's copy of the templates: what they include from elsewhere

_INPUT = re.compile(
    r'\n[ \t]*\*(?!\*)(?:[^\n]|(?<=,)\n)*?,\s*INPUT[ \t]*=[ \t]*("[^"\n]*"|[^,\n]*[^,\s])', re.I
)
_INCLUDE = re.compile(r"\n\*INCLUDE(\w*)[^\n]*((?:\n(?!\*)[^\n]*)*)", re.I)
_CARD = re.compile(r"\n(?!\$)[ \t]*((?:[^\n]* \+[ \t]*\n)*[^\n]*\S)")  # a name may go on after " +"
# What the driver or a solver writes in a case's folder.
_TAKEN = re.compile(
    r"model\..*|(deck|ending|exit|pace)\.json|run\.sh|solver\.log|neutral-.*|earlier-.*", re.I
)


@dataclass(frozen=True)
class Reference:
    name: str
    start: int
    end: int
    is_folder: bool = False  # one of LS-DYNA's *INCLUDE_PATH


def read_content(path: Path) -> Content:
    """Text keeps its bytes, whatever its encoding, but for its line ends."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    return (
        content if b"\0" in content else content.decode("utf-8-sig", "surrogateescape").replace("\r\n", "\n")
    )


def as_bytes(content: Content) -> bytes:
    return content if isinstance(content, bytes) else content.encode("utf-8", "surrogateescape")


@lru_cache(maxsize=8)  # a large mesh is the same for every case
def digest(content: Content) -> str:
    return hashlib.sha256(as_bytes(content)).hexdigest()[:24]


@lru_cache(maxsize=8)
def references(text: str, lsdyna: bool) -> tuple[Reference, ...]:
    padded, found = "\n" + text, []
    for block in (_INCLUDE if lsdyna else _INPUT).finditer(padded):
        if not lsdyna:
            found.append(Reference(block[1].strip('"'), block.start(1) - 1, block.end(1) - 1))
            continue
        is_folder = block[1].upper().startswith("_PATH")
        cards = list(_CARD.finditer(padded, *block.span(2)))
        for card in cards if is_folder or not block[1] else cards[:1]:
            name = re.sub(r" \+[ \t]*\n", "", card[1])
            found.append(Reference(name, card.start(1) - 1, card.end(1) - 1, is_folder))
    return tuple(found)


def candidates(name: str, folders: list[Path]) -> Iterator[Path]:
    return (folder / Path(name.replace("\\", "/")).expanduser() for folder in folders)


class Gathering:
    """A deck and all that it includes, by their names in a case's folder."""

    def __init__(
        self,
        lsdyna: bool,
        folders: list[Path],
        content: Callable[[Path], Content],
        cure: str,
        kept: Path | None = None,
    ) -> None:
        """A name is sought in `folders`, and then beside the file that gives it. With `kept`, it is sought
        there first, and nowhere outside its parent."""
        self.lsdyna, self.folders, self.content, self.cure, self.kept = (
            lsdyna,
            list(folders),
            content,
            cure,
            kept,
        )
        self.files: dict[str, Content] = {}
        self.sources: dict[str, Path] = {}
        self._open: list[Path] = []

    def add(self, path: Path, name: str) -> None:
        self.sources[name] = path
        text = self.files[name] = self.content(path)
        if isinstance(text, bytes):
            return
        self._open.append(path)
        pieces, position = [], 0
        for reference in references(text, self.lsdyna):
            if reference.is_folder:
                self.folders += candidates(reference.name, self.folders[:1])
            elif (target := self._include(reference, path, text)) != reference.name:
                pieces += [text[position : reference.start], target]
                position = reference.end
        self._open.pop()
        self.files[name] = "".join([*pieces, text[position:]]) if pieces else text

    def _include(self, reference: Reference, parent: Path, text: str) -> str:
        places = [each.resolve() for each in candidates(reference.name, [*self.folders, parent.parent])]
        if self.kept:
            inside = (place for place in places if place.is_relative_to(self.kept.parent))
            places = [self.kept / digest(reference.name), *inside]
        path = next((place for place in places if place.is_file()), None)
        if path is None or path in self._open:
            line = text.count("\n", 0, reference.start) + 1
            problem = "includes itself. Take that out." if path else f"is not there to include. {self.cure}"
            raise InputError(f"{parent}, line {line}: '{reference.name}' {problem}")
        known = next((name for name, source in self.sources.items() if source == path), None)
        if known is None:
            self.add(path, known := self.name_for(reference.name))
        return known

    def name_for(self, reference: str) -> str:
        """Its own, unless that leads out of the folder or is taken."""
        parts = PurePosixPath(reference.replace("\\", "/")).parts
        name = "/".join(parts)
        is_plain = all(re.fullmatch(r"\w[\w.+=-]*", part, re.ASCII) for part in parts)
        if is_plain and not _TAKEN.fullmatch(parts[0]) and name.lower() not in map(str.lower, self.files):
            return name
        return f"included-{len(self.files)}-" + re.sub(r"[^\w.]", "_", parts[-1], flags=re.ASCII)[-40:]


def write_files(files: dict[str, Content], folder: Path) -> None:
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(as_bytes(content))


def carry_includes(deck: Path, templates: Path, solver: str) -> None:
    """Put beside a deck what the user's templates made it include. `templates` is the campaign's copy."""
    cure = "Put it in your templates folder."
    templates = templates.resolve()
    found = Gathering(
        deck.suffix == ".k", [templates / solver, templates], read_content, cure, templates / KEPT
    )
    found.add(deck, deck.name)
    if len(found.files) > 1:
        write_files(found.files, deck.parent)


def reachable(starts: list[Path], folders: list[Path], lsdyna: bool) -> dict[str, Path]:
    """Every file that these templates may include, by the name that reaches it. A placeholder in a name
    stands for any text, and a file that is missing is passed over: its line may never be written."""
    found: dict[str, Path] = {}
    waiting, seen, folders = list(starts), set(starts), list(folders)
    while waiting:
        text = read_content(parent := waiting.pop(0))
        for reference in (
            references(re.sub(r"\{\{.*?\}\}", "\0", text), lsdyna) if isinstance(text, str) else ()
        ):
            if reference.is_folder:
                folders += candidates(reference.name, folders[:1])
                continue
            for name, path in _matches(reference.name, [*folders, parent.parent]):
                if found.setdefault(name, path) not in seen:
                    seen.add(path)
                    waiting.append(path)
    return found


def _matches(name: str, folders: list[Path]) -> Iterator[tuple[str, Path]]:
    for folder, path in zip(folders, candidates(name.replace("\0", "*"), folders), strict=True):
        if "\0" not in name and path.is_file():
            yield name, path.resolve()
            return
        if "\0" in name and re.search(r"\w", name):  # a name that is all placeholder would match any file
            for each in sorted(Path(path.anchor or ".").glob(str(path.relative_to(path.anchor)))):
                if each.is_file():
                    own = each.relative_to(folder) if each.is_relative_to(folder) else each
                    yield own.as_posix(), each.resolve()
