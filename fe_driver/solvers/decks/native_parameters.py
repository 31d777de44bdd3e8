"""The solvers' own *PARAMETER: which ones a deck uses, and the deck with other values for them."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from fe_driver.solvers.decks.placeholders import field_widths, fitted
from fe_driver.solvers.decks.templates import number
from postproc.errors import InputError
from postproc.readers.inp import PARAMETER_USE, parameter_values

_INP_BLOCK = re.compile(r"(?im)^[ \t]*\*PARAMETER[ \t]*\n(?:(?![ \t]*\*(?!\*)).*\n?)*")
_ASSIGNMENT = re.compile(r"(?m)^([ \t]*([A-Za-z_]\w*)[ \t]*=[ \t]*)([^#\n]*[^#\s])")
_LINE_WITH_USE = re.compile(r"(?m)^(?!\*\*)[^<\n]*+<.*")
_FIELD_WITH_USE = re.compile(rf"((?<![-+.\w])[-+.\w]+)?{PARAMETER_USE.pattern}([-+.\w]*)")
_KEYWORD_BLOCK = re.compile(r"(?im)^\*(PARAMETER(?:_LOCAL|_MUTABLE|_NOECHO)*[ \t+-]*)\n((?:(?!\*).*\n?)*)")
_EXPRESSIONS = re.compile(r"(?im)^\*PARAMETER_EXPRESSION.*\n((?:(?!\*).*\n?)*)")


@dataclass(frozen=True)
class Parameter:
    default: Any  # None where it follows from others
    whole: bool = False


def has_parameters(text: str) -> bool:
    return any(spelling in text for spelling in ("*PARAMETER", "*Parameter", "*parameter"))


def used_parameters(texts: list[str], lsdyna: bool) -> dict[str, Parameter]:
    """Those that something outside the comments depends on."""
    if not any(map(has_parameters, texts)):
        return {}
    text = re.sub(r"(?m)^\$.*\n" if lsdyna else r"(?m)^\*\*.*\n", "", "\n".join(texts))
    if lsdyna:
        uses = {word.lower() for word in re.findall(r"&(\w+)", text)}
        formulas = (
            line[10:] if "," not in line[:10] else line
            for b in _EXPRESSIONS.findall(text)
            for line in b.split("\n")
        )
        uses |= {word.lower() for formula in formulas for word in re.findall(r"\w+", formula)}
        return {
            name: Parameter(_literal(value), kind == "I")
            for keyword, cards in _KEYWORD_BLOCK.findall(text)
            for card in cards.split("\n")
            for kind, name, value in _entries(_fields(card, keyword, is_long(text)))
            # In fixed columns, the next field's digits may touch a name.
            if any(re.fullmatch(rf"{re.escape(name.lower())}\d*", use) for use in uses)
        }
    written = {
        name: value for block in _INP_BLOCK.findall(text) for _, name, value in _ASSIGNMENT.findall(block)
    }
    uses, known = set(PARAMETER_USE.findall(text)), 0
    while len(uses) > known:
        known = len(uses)
        uses |= {word for name in uses & written.keys() for word in re.findall(r"\w+", written[name])}
    return {name: Parameter(_literal(value)) for name, value in written.items() if name in uses}


def _literal(text: str) -> Any:
    try:
        return int(text) if re.fullmatch(r"[-+]?\d+", text) else float(text)
    except ValueError:
        return None


def is_long(text: str) -> bool:
    return bool(re.search(r"(?im)^\*KEYWORD.*LONG *= *[YK]", text[:10_000]))


def _fields(card: str, keyword: str, long: bool) -> list[str]:
    width = (field_widths(keyword.strip().upper(), 0, long) or [10])[0]
    return card.split(",") if "," in card else [card[i : i + width] for i in range(0, len(card), width)]


def _entries(fields: list[str]) -> list[tuple[str, str, str]]:
    """Each parameter's type, name and value."""
    heads = [field.strip() for field in fields[::2]]
    return [
        (h[:1].upper(), h[1:].strip(), v.strip()) for h, v in zip(heads, [*fields[1::2], ""], strict=False)
    ]


def with_keyword_values(text: str, values: Mapping[str, Any], long: bool) -> str:
    def block(found: re.Match[str]) -> str:
        width = (field_widths(found[1].strip().upper(), 0, long) or [10])[0]
        cards = found[2].split("\n")
        for index, card in enumerate(cards):
            fields = [] if card.startswith("$") else _fields(card, found[1], long)
            for place, (_, name, _) in enumerate(_entries(fields)):
                if name in values:
                    try:
                        value = fitted(_written(values[name], ""), width)
                    except InputError as error:
                        raise InputError(f"{name}: {error}") from None
                    fields[2 * place] = fields[2 * place] if "," in card else fields[2 * place].ljust(width)
                    fields[2 * place + 1 : 2 * place + 2] = [value if "," in card else value.rjust(width)]
                    cards[index] = ("," if "," in card else "").join(fields)
        return f"*{found[1]}\n" + "\n".join(cards)

    return _KEYWORD_BLOCK.sub(block, text)


def with_inp_values(text: str, values: Mapping[str, Any]) -> str:
    def assignment(found: re.Match[str]) -> str:
        if found[2] not in values:
            return found[0]
        value = values[found[2]]
        return found[1] + (repr(value) if isinstance(value, str) else _written(value, found[3]))

    return _INP_BLOCK.sub(lambda block: _ASSIGNMENT.sub(assignment, block[0]), text)


def _written(value: Any, before: str) -> str:
    """A real number stays one, since Abaqus divides whole numbers without a remainder."""
    if isinstance(value, str):
        return value
    if float(value).is_integer() and abs(value) < 1e15 and (not before or isinstance(_literal(before), int)):
        return str(int(value))
    return repr(float(value))


def substituted(texts: Mapping[str, str]) -> dict[str, str]:
    """For CalculiX, which has no parameters: each <name> as its value, and their definitions as comments."""
    blocks = [block for text in texts.values() if has_parameters(text) for block in _INP_BLOCK.findall(text)]
    if not blocks:
        return dict(texts)
    values = parameter_values("\n".join(blocks))

    def use(found: re.Match[str]) -> str:
        before, name, after = found.groups("")
        if name not in values:
            raise InputError(f"<{name}> has no value. Define it under *PARAMETER, by a number or a formula.")
        value = values[name]
        text = number(value, 20) if isinstance(value, float) else str(value)
        if text.startswith("-") and before in ("-", "+"):  # CalculiX reads --1 as no value at all
            before, text = "-" * (before == "+"), text[1:]
        if (
            re.fullmatch(r"[-+.\d][-+.\deEdD]*", field := before + text + after)
            and _literal(field.lower().replace("d", "e")) is None
        ):
            raise InputError(f"<{name}> gives '{field}', which is no number. Let it be the whole field.")
        return field

    def without(text: str) -> str:
        text = _INP_BLOCK.sub(lambda block: re.sub(r"(?m)^(?=.)", "** ", block[0]), text)
        return _LINE_WITH_USE.sub(lambda line: _FIELD_WITH_USE.sub(use, line[0]), text)

    return {
        name: without(text) if "<" in text or has_parameters(text) else text for name, text in texts.items()
    }
