"""One figure style, fit for a journal. No display and no global state of matplotlib are needed."""

import io
import json
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import TYPE_CHECKING, Any

from postproc.errors import InputError, suggestion
from postproc.labels import OWN_LABELS
from postproc.labels import axis_label as axis_label
from postproc.tables import read_text
from postproc.tables.writer import write_bytes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Okabe and Ito's palette for colour-blind readers, without its yellow, which is faint on white.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
LINES = ("-", "--", "-.", ":")
# Without dates, so that the same data give the same file.
_METADATA: dict[str, dict[str, Any]] = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}
_STYLE = {
    "text.parse_math": False,  # a case named "$x_1$" is text
    "font.size": 8,
    "axes.titlesize": 8,
    "legend.fontsize": 7,
    "legend.frameon": False,
    "axes.linewidth": 0.6,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "0.9",
    "grid.linewidth": 0.5,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "svg.fonttype": "none",
    "svg.hashsalt": "fe-driver",
    "pdf.fonttype": 42,
}


_OWN_STYLE: ContextVar[Mapping[str, Any]] = ContextVar("style")


def read_style(style: str | Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """The settings of a matplotlib style's name, file or table, as plain data."""
    if not style:
        return {}
    import matplotlib
    import matplotlib.style

    if not isinstance(style, str):
        settings = dict(_dotted(style))
    elif style in matplotlib.style.library:
        settings = {str(key): value for key, value in matplotlib.style.library[style].items()}
    elif (path := folder / Path(style).expanduser()).is_file():
        lines = (re.sub(r'("[^"]*")|#.*', r"\1", line) for line in read_text(path, []).splitlines())
        pairs = (line.partition(":") for line in lines if line.strip())
        settings = {key.strip(): value.strip().strip('"') for key, _, value in pairs}
    else:
        raise InputError(
            f"'{style}' is neither a file nor a style. {suggestion(style, matplotlib.style.available)}"
        )
    for key, value in settings.items():
        if key not in matplotlib.rcParams or key.startswith(("backend", "text.usetex", "text.parse_math")):
            raise InputError(f"the setting '{key}' is not supported. Leave it out, or check its spelling.")
        try:
            matplotlib.RcParams({key: value})
        except (ValueError, TypeError) as error:
            raise InputError(f"{error}. Correct it.") from None
    return json.loads(json.dumps(settings, default=lambda each: getattr(each, "value", None) or str(each)))


def _dotted(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML reads font.size = 9 as a table within a table."""
    for key, value in table.items():
        yield from (
            _dotted(value, f"{prefix}{key}.") if isinstance(value, Mapping) else [(prefix + key, value)]
        )


@contextmanager
def own_look(labels: Mapping[str, str], style: Mapping[str, Any]) -> Iterator[None]:
    """Figures made in this block take the user's labels and settings."""
    earlier_labels, earlier_style = OWN_LABELS.set(labels), _OWN_STYLE.set(style)
    try:
        yield
    finally:
        OWN_LABELS.reset(earlier_labels)
        _OWN_STYLE.reset(earlier_style)


@contextmanager
def _style(own: Mapping[str, Any]) -> Iterator[None]:
    import matplotlib.style

    cycle = {"axes.prop_cycle": f"cycler(color={list(COLOURS)})"}
    with matplotlib.style.context(["default", _STYLE, cycle, dict(own)]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


@contextmanager
def journal_figure(
    rows: int = 1, columns: int = 1, size: tuple[float, float] = (3.5, 2.7), **sharing: Any
) -> Iterator[tuple["Figure", list[Any]]]:
    """A figure and its axes, row by row. Draw inside the block. `size` is one panel's, in inches."""
    from postproc.journal import JournalFigure

    with _style(own := _OWN_STYLE.get({})):
        figure = JournalFigure(figsize=(size[0] * columns, size[1] * rows), layout="constrained")
        figure.styled = lambda: _style(own)
        yield figure, list(figure.subplots(rows, columns, squeeze=False, **sharing).flat)
        figure.typeset()


def line_colours() -> Sequence[Any]:
    """Inside `journal_figure`: ours, or those of the user's style."""
    import matplotlib

    return matplotlib.rcParams["axes.prop_cycle"].by_key().get("color", COLOURS)


def figure_bytes(figure: "Figure", kind: str, dpi: int = 300) -> bytes:
    """The figure as "png", "svg" or "pdf"."""
    if kind not in _METADATA:
        raise InputError(f"A figure cannot be saved as '{kind}'. End its name in .png, .svg or .pdf.")
    buffer = io.BytesIO()
    with _style({}):
        figure.savefig(buffer, format=kind, dpi=dpi, metadata=_METADATA[kind])
    return buffer.getvalue()


def save_figure(figure: "Figure", path: str | Path) -> None:
    """Write PNG, SVG or PDF, as the name ends.

    Args:
        figure: a matplotlib figure.
        path: of the file.
    """
    path = Path(path)
    write_bytes(path, figure_bytes(figure, path.suffix.lower().lstrip(".")))
