"""The figure that `plotting.journal_figure` makes. Importing it loads matplotlib."""

import io
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any

from matplotlib.figure import Figure
from matplotlib.text import Text

from postproc.labels import Math


class JournalFigure(Figure):
    """It keeps its style wherever it is saved, and shows itself in a notebook."""

    styled: Callable[..., AbstractContextManager[Any]] = nullcontext

    def typeset(self) -> None:
        for text in self.findobj(Text):
            if isinstance(text.get_text(), Math):
                text.set_parse_math(True)

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with self.styled():
            self.typeset()
            options.setdefault("dpi", 300)
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=130)
        return buffer.getvalue()
