"""The mesh, sets and sections of a CalculiX or Abaqus deck, with its instances put in place."""

import re
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from postproc.elements import unit
from postproc.errors import InputError
from postproc.readers.inp import Keyword, real
from postproc.run import Part
from postproc.shapes import Shape

INSTANCE = 1 << 32  # a key is a label, plus this times the number of its instance
_SHAPES = {
    r"C3D8[RIHST]*": Shape("hex"),
    r"C3D20[RHT]*": Shape("hex", True),
    r"C3D6[HT]*": Shape("wedge"),
    r"C3D15H?": Shape("wedge", True),
    r"C3D4[HT]*": Shape("tet"),
    r"C3D10[MHIST]*": Shape("tet", True),
    r"S4(R|RS|RSW|R5|T|RT)?": Shape("quad"),
    r"S8(R|R5|RT)?": Shape("quad", True),
    r"S3(R|RS|T|RT)?|STRI3": Shape("tri"),
    r"S6|STRI65": Shape("tri", True),
    r"T3D2H?": Shape("bar"),
}
_GENERATORS = ("NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "IMPORT", "REFINEMESH")
_INELASTIC = re.compile("PLASTIC|CONCRETE|DRUCKER|MOHR|USERMAT|CREEP|HYPER|HYPO|DAMAGE|CRACK|FOAM|VISCOE")
_OFFSETS = {"SPOS": "0.5", "SNEG": "-0.5", "": "0"}


def shape_of(element_type: str) -> Shape | None:
    return next((shape for pattern, shape in _SHAPES.items() if re.fullmatch(pattern, element_type)), None)


@dataclass(frozen=True)
class Section:
    material: str = ""
    size: float = np.nan  # a shell's thickness or a bar's area, if it is one plain number
    offset: float = 0.0
    oriented: bool = False
    layers: int = 5  # of Simpson's rule through a shell; 0 for any other


class Index:
    """Where each of some numbers stands, or -1."""

    def __init__(self, numbers: np.ndarray, places: np.ndarray | None = None) -> None:
        order = np.argsort(numbers, kind="stable")
        self._numbers = np.append(-1, numbers[order])
        self._places = np.append(-1, order if places is None else places[order])

    def __call__(self, wanted: np.ndarray) -> np.ndarray:
        """Of a number that is given twice, the later place."""
        found = (np.searchsorted(self._numbers, wanted, side="right") - 1).clip(0)
        return np.where(self._numbers[found] == wanted, self._places[found], -1)


class Mesh:
    """Nodes and elements are counted in one order for all instances, elements by type. Names are in capitals,
    and those within an instance are INSTANCE.NAME."""

    def __init__(self, path: Path, keywords: list[Keyword]) -> None:
        self.path = path
        self.instances: dict[str, str] = {}  # with the part of each
        self.inelastic: set[str] = set()  # materials
        self._nodes: list[tuple[np.ndarray, np.ndarray]] = []
        self._elements: dict[str, list[np.ndarray]] = defaultdict(list)
        self._sets: dict[str, dict[str, list[np.ndarray]]] = {"NSET": {}, "ELSET": {}}
        self._sections: list[tuple[np.ndarray, Section]] = []
        self._read(keywords)
        if not self._nodes or not self._elements:
            raise InputError(f"{path} has no *NODE or no *ELEMENT. Give the deck that was run.")
        self.node_keys, self.points = (np.concatenate(each) for each in zip(*self._nodes, strict=True))
        self.node_index = Index(self.node_keys)
        rows = {name: _joined(blocks) for name, blocks in self._elements.items()}
        self.element_keys = np.concatenate([table[:, 0] for table in rows.values()])
        self.element_index = Index(self.element_keys)
        self.cells = {name: self._cells(name, table) for name, table in rows.items()}
        self.starts = np.cumsum([0, *map(len, rows.values())])
        self.sections = [Section(), *(section for _, section in self._sections)]
        self.section_numbers = np.zeros(len(self.element_keys), int)
        for number, (keys, _) in enumerate(self._sections, 1):
            self.section_numbers[_found(self.element_index(keys))] = number

    def members(self, kind: str, name: str) -> np.ndarray | None:
        """The nodes of a NSET or the elements of an ELSET, or the one of a number. None if there is none."""
        keys = self._keys(kind, name.upper(), "")
        if keys is None:
            return None
        found = _found((self.node_index if kind == "NSET" else self.element_index)(keys))
        return found if len(found) or name.upper() in self._sets[kind] else None

    def set_names(self, kind: str) -> list[str]:
        return list(self._sets[kind])

    def of_sections(self, name: str, elements: np.ndarray | slice = slice(None)) -> np.ndarray:
        """A field of each element's Section."""
        return np.array([getattr(section, name) for section in self.sections])[self.section_numbers[elements]]

    def parts(self) -> list[Part]:
        found = []
        for name, keys in self._sets["ELSET"].items():
            instance, _, own = name.partition(".")
            aliases = (own,) if instance in self.instances else ()
            found.append(Part(name, "set", _found(self.element_index(np.concatenate(keys))), aliases))
        for number, (name, part) in enumerate(self.instances.items(), 1):
            found.append(
                Part(name, "instance", np.flatnonzero(self.element_keys // INSTANCE == number), (part,))
            )
        for name in filter(None, dict.fromkeys(section.material for section in self.sections)):
            own_sections = [
                number for number, section in enumerate(self.sections) if section.material == name
            ]
            found.append(Part(name, "material", np.flatnonzero(np.isin(self.section_numbers, own_sections))))
        return found

    def _cells(self, name: str, table: np.ndarray) -> np.ndarray:
        cells = self.node_index(table[:, 1:])
        if shape_of(name) is None:  # some have nodes that the solver makes
            return np.where(cells < 0, cells.max(axis=1, keepdims=True), cells)
        if (cells < 0).any():
            row, column = np.argwhere(cells < 0)[0]
            element, node = table[row, 0], table[row, 1 + column]
            raise InputError(
                f"{self.path}: element {element % INSTANCE} has the node {node % INSTANCE}, which is not "
                "defined. Give the deck that was run."
            )
        return cells

    def _read(self, keywords: list[Keyword]) -> None:
        parts: dict[str, list[Keyword]] = {}
        loose: list[Keyword] = []
        within, opening, material = loose, None, ""
        for keyword in keywords:
            if keyword.name == "PART":
                within = parts[keyword.option("NAME")] = []
            elif keyword.name == "INSTANCE":
                if keyword.option("PART") not in parts:
                    raise keyword.error(
                        "its part is not in this deck. Imported instances cannot be measured."
                    )
                within, opening = list(parts[keyword.option("PART")]), keyword
            elif keyword.name in ("ENDPART", "ENDINSTANCE"):
                if opening and keyword.name == "ENDINSTANCE":
                    self.instances[opening.option("NAME")] = opening.option("PART")
                    self._add(within, opening)
                within = loose
            elif keyword.name == "MATERIAL":
                material = keyword.option("NAME")
            elif _INELASTIC.search(keyword.name):
                self.inelastic.add(material)
            else:
                within.append(keyword)
        self._add(loose, None)

    def _add(self, keywords: list[Keyword], instance: Keyword | None) -> None:
        prefix = f"{instance.option('NAME')}." if instance else ""
        base = self._base(prefix)
        origin, axes = np.zeros(3), np.eye(3)
        for keyword in keywords:
            name = keyword.name
            if name in _GENERATORS:
                raise keyword.error("a mesh that the solver makes cannot be measured. Write it out in full.")
            if name == "SYSTEM":
                origin, axes = _system(keyword)
            elif name == "NODE":
                labels, points = _nodes(keyword)
                self._nodes.append((base + labels, _placed(origin + points @ axes, instance)))
                self._extend("NSET", prefix, keyword, base + labels)
            elif name == "ELEMENT":
                rows = base + _elements(keyword)
                if len(rows):
                    self._elements[keyword.option("TYPE")].append(rows)
                self._extend("ELSET", prefix, keyword, rows[:, 0])
            elif name in self._sets:
                self._extend(name, prefix, keyword, self._listed(keyword, prefix))
        for keyword in keywords:  # a section may come before its set
            if keyword.name.endswith("SECTION") and "ELSET" in keyword.options:
                keys = self._keys("ELSET", keyword.option("ELSET"), prefix)
                self._sections += [] if keys is None else [(keys, _section(keyword))]

    def _base(self, prefix: str) -> int:
        return INSTANCE * (1 + list(self.instances).index(prefix[:-1])) if prefix else 0

    def _extend(self, kind: str, prefix: str, keyword: Keyword, keys: np.ndarray) -> None:
        if keyword.option(kind):
            self._sets[kind].setdefault(prefix + keyword.option(kind), []).append(keys)

    def _keys(self, kind: str, word: str, prefix: str) -> np.ndarray | None:
        if prefix + word in self._sets[kind]:
            return np.concatenate(self._sets[kind][prefix + word])
        instance, dot, label = (prefix + word).rpartition(".")
        if label.isdecimal() and len(label) < 10 and (not dot or instance in self.instances):
            return np.array([self._base(instance + dot) + int(label)])
        return None

    def _listed(self, keyword: Keyword, prefix: str) -> np.ndarray:
        if instance := keyword.option("INSTANCE"):
            if instance not in self.instances:
                raise keyword.error(f"there is no instance '{instance}'.")
            prefix = f"{instance}."
        found = [np.empty(0, np.int64)]
        if keyword.name == "NSET" and "ELSET" in keyword.options:
            elements = self._keys("ELSET", keyword.option("ELSET"), prefix)
            for rows in (rows for blocks in self._elements.values() for rows in blocks):
                found.append(rows[np.isin(rows[:, 0], [] if elements is None else elements), 1:].ravel())
        elif "GENERATE" in keyword.options:
            for first, last, step, *_ in ([*row, 0, 0] for row in keyword.numbers()):
                found.append(
                    self._base(prefix) + np.arange(int(first), int(last or first) + 1, int(step) or 1)
                )
        elif not re.search(r"[^\d\s,]", keyword.data):
            found.append(self._base(prefix) + _integers(keyword.data))
        else:
            for word in (word.upper() for row in keyword.rows() for word in row if word):
                keys = self._keys(keyword.name, word, prefix)
                if keys is None:
                    raise keyword.error(f"there is no set '{word}' before it. Give the deck that was run.")
                found.append(keys)
        return np.concatenate(found)


def _found(places: np.ndarray) -> np.ndarray:
    return np.unique(places[places >= 0])


def _joined(blocks: list[np.ndarray]) -> np.ndarray:
    """Rows of different lengths are filled with their last node."""
    width = max(block.shape[1] for block in blocks)
    return np.concatenate([np.pad(block, ((0, 0), (0, width - block.shape[1])), "edge") for block in blocks])


def _integers(text: str) -> np.ndarray:
    spaced = text.replace(",", " ").strip()
    return np.fromstring(spaced, np.int64, sep=" ") if spaced else np.empty(0, np.int64)


def _nodes(keyword: Keyword) -> tuple[np.ndarray, np.ndarray]:
    lines = keyword.data.strip().split("\n")
    try:
        rows = np.loadtxt(lines, delimiter=",", usecols=range(4), ndmin=2) if lines[0] else np.empty((0, 4))
    except ValueError:
        rows = np.array([[*row, 0, 0, 0][:4] for row in keyword.numbers()])
    points = rows[:, 1:]
    if keyword.option("SYSTEM") == "C":
        radius, angle = points[:, 0], np.radians(points[:, 1])
        points = np.column_stack([radius * np.cos(angle), radius * np.sin(angle), points[:, 2]])
    elif keyword.option("SYSTEM") not in ("", "R"):
        raise keyword.error("only rectangular and cylindrical coordinates can be read.")
    return rows[:, 0].astype(np.int64), points


def _elements(keyword: Keyword) -> np.ndarray:
    """(elements, 1 + nodes) labels."""
    shape = shape_of(keyword.option("TYPE"))
    if shape is None:
        lines = re.sub(r",[ \t]*\n", ",", keyword.data).split("\n")
        rows = [np.array([re.findall(r"(?<![\w.-])\d+(?![\w.-])", line)], np.int64) for line in lines]
        rows = [row if row.shape[1] > 1 else np.pad(row, ((0, 0), (0, 1))) for row in rows if row.size]
        return _joined(rows) if rows else np.empty((0, 2), np.int64)
    if re.search(r"[^\d\s,]", keyword.data) or (numbers := _integers(keyword.data)).size % (1 + shape.nodes):
        raise keyword.error(
            f"each element needs a number and {shape.nodes} nodes. Give the deck that was run."
        )
    return numbers.reshape(-1, 1 + shape.nodes)


def _system(keyword: Keyword) -> tuple[np.ndarray, np.ndarray]:
    """The origin and the axes, as rows, in which the following nodes are given."""
    first, second = [*keyword.numbers(), [], []][:2]
    origin = np.array([*first, 0, 0, 0][:3], float)
    if len(first) < 6:
        return origin, np.eye(3)
    x = np.array(first[3:6]) - origin
    z = unit(np.cross(x, np.array(second[:3]) - origin)) if second else np.array([0, 0, 1.0])
    x = unit(x - (x @ z) * z)
    return origin, np.array([x, np.cross(z, x), z])


def _placed(points: np.ndarray, instance: Keyword | None) -> np.ndarray:
    """An instance is moved first, and then turned."""
    from scipy.spatial.transform import Rotation

    rows = [np.array([*row, *[0] * 7], float) for row in instance.numbers()] if instance else []
    if rows:
        points = points + rows[0][:3]
    if len(rows) > 1 and rows[1][6]:
        start, end, angle = rows[1][:3], rows[1][3:6], np.radians(rows[1][6])
        points = start + Rotation.from_rotvec(unit(end - start) * angle).apply(points - start)
    return points


def _section(keyword: Keyword) -> Section:
    plain = not {"COMPOSITE", "NODALTHICKNESS", "SHELLTHICKNESS"} & keyword.options.keys()
    first = [*(keyword.rows() or [[]])[0], "", ""]
    try:
        offset = real(_OFFSETS.get(keyword.option("OFFSET"), keyword.option("OFFSET")))
        size = real(first[0]) if plain and first[0] else np.nan
    except ValueError:
        offset, size = 0.0, np.nan
    simpson = keyword.name == "SHELLSECTION" and keyword.option("SECTIONINTEGRATION") != "GAUSS"
    layers = (int(first[1]) if first[1].isdecimal() else 5) if simpson else 0
    return Section(keyword.option("MATERIAL"), size, offset, "ORIENTATION" in keyword.options, layers)
