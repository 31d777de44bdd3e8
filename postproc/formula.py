"""Users' formulas, over numbers, words and arrays. They are parsed and walked, never handed to `eval`."""

import ast
import math
import operator
import re
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import numpy as np

from postproc.errors import InputError, suggestion

MAX_LENGTH = 2000
MAX_DEPTH = 100
CONSTANTS = {"pi": math.pi}
# Name: the numpy function, and its number of arguments (None for two or more).
FUNCTIONS: dict[str, tuple[str, int | None]] = {
    **{name: (name, 1) for name in ("sqrt", "exp", "log", "log10", "abs", "floor", "ceil", "round", "sign")},
    **{name: (name, 1) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "radians", "degrees")},
    **{f"a{name}": (f"arc{name}", 1) for name in ("sin", "cos", "tan")},
    "ln": ("log", 1),
    "min": ("minimum", None),
    "max": ("maximum", None),
    "clip": ("clip", 3),
}
_ARITHMETIC: dict[type, Callable[[Any, Any], Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: operator.pow,
}
_WORDS = {"and", "or", "not", "if", "else", "in", "True", "False"}
_TOKEN = re.compile(
    r"""(?P<literal>'[^']*'|"[^"]*"|(?:\d[\d_]*\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)"""
    r"|`(?P<quoted>[^`]+)`|(?P<name>[^\W\d]\w*)|(?P<sign>[\^#\u2212\u00d7\s])"
)
# "#" would start a comment and silently drop the rest, so it becomes a sign that Python refuses.
_SIGNS = {"^": "**", "\u2212": "-", "\u00d7": "*", "#": "?"}

_PLAIN_TYPES = {float: float, int: float}  # arrays, words and gaps go the general way

Values = Mapping[str, Any]
Step = Callable[[Values], Any]


class Formula:
    """An expression such as `D / 80` or `fill_ratio > 0.2 and position == "base"`.

    `^` is a power. A name may be a Python keyword (`lambda`), or any text between backticks.
    """

    def __init__(self, text: str) -> None:
        self.text = text.strip()
        self._names: dict[str, None] = {}
        self.tree = self._parse()
        self._run = self._compile(self.tree, 0)
        self.names = tuple(self._names)  # what it needs, in order of appearance
        self._plain = _plain_arithmetic(self.tree)

    def __repr__(self) -> str:
        return f"Formula({self.text!r})"

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return Formula, (self.text,)

    def __call__(self, values: Values) -> Any:
        """A float, bool or str from scalars, where a result that is not finite is an InputError;
        an array from arrays, with NaN or infinity in such places."""
        try:
            if self._plain and math.isfinite(quick := self._plain(values)):
                return quick
        except (ArithmeticError, KeyError):
            pass  # the general way below takes it, or explains it
        for name in self.names:
            if name not in values:
                hint = suggestion(name, values) if values else ""
                raise self._error(f"uses '{name}', which is not defined. {hint}".strip())
        operands = {name: self._operand(name, values[name]) for name in self.names}
        if any(isinstance(value, np.ndarray) for value in operands.values()):
            with np.errstate(all="ignore"):
                return self._run(operands)
        result = self._strictly(self._run, operands)
        return result.item() if isinstance(result, np.generic | np.ndarray) else result

    def lazily(self, look_up: Callable[[str], Any]) -> Any:
        """Of scalars that are fetched only when reached, so that `a and b` may never ask for b."""
        return self._strictly(self._run, _Fetched(lambda name: self._operand(name, look_up(name))))

    def _error(self, problem: str) -> InputError:
        shown = self.text if len(self.text) <= 120 else f"{self.text[:117]}..."
        return InputError(f"The formula '{shown}' {problem}")

    def _operand(self, name: str, value: Any) -> Any:
        if value is None:
            raise self._error(f"uses '{name}', which has no value.")
        if isinstance(value, str):
            return value
        if isinstance(value, int | float | np.number | np.bool_):
            return np.float64(value)
        array = np.asarray(value)
        return array.astype(float, copy=False) if array.dtype.kind in "biuf" else array.astype(str)

    def _strictly(self, step: Step, values: Values) -> Any:
        try:
            with np.errstate(all="raise", under="ignore"):
                result = step(values)
            if isinstance(result, float) and not math.isfinite(result):
                raise FloatingPointError
        except FloatingPointError:
            given = ", ".join(f"{name} = {value}" for name, value in values.items())
            raise self._error(
                f"has no finite value{f' for {given}' if given else ''}: it overflows, divides by zero "
                "or takes a root or logarithm of a negative number."
            ) from None
        return result

    def _parse(self) -> ast.expr:
        if len(self.text) > MAX_LENGTH:
            raise self._error(f"is longer than {MAX_LENGTH} characters.")
        names: dict[str, str] = {}

        def disguise(token: re.Match[str]) -> str:
            if token["sign"]:
                return _SIGNS.get(token["sign"], " ")
            if token["literal"] or token["name"] in _WORDS:
                return token[0]
            if token["name"] in ("true", "false"):
                return token[0].title()
            alias = f"v{len(names)}"
            names[alias] = token["quoted"] or token["name"]
            return f" {alias} "

        try:
            tree = ast.parse(_TOKEN.sub(disguise, self.text).strip(), mode="eval").body
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            raise self._error(
                "cannot be read. Check its brackets, write products with * and comparisons with ==."
            ) from None
        for node in ast.walk(tree):
            if isinstance(node, ast.Name):
                node.id = names.get(node.id, node.id)
        return tree

    def _compile(self, node: ast.expr, depth: int) -> Step:
        if depth > MAX_DEPTH:
            raise self._error("is nested too deeply.")
        step = self._step(node, lambda child: self._compile(child, depth + 1))
        if any(isinstance(part, ast.Name) and part.id in self._names for part in ast.walk(node)):
            return step
        constant = self._strictly(step, {})
        return lambda values: constant

    def _step(self, node: ast.expr, build: Callable[[ast.expr], Step]) -> Step:
        number = self._number
        match node:
            case ast.Constant(value=str() | bool() as word):
                return lambda values: word
            case ast.Constant(value=int() | float() as digits):
                return lambda values: np.float64(str(digits))  # too many digits give infinity
            case ast.Name(id=name) if name in CONSTANTS:
                return lambda values: np.float64(CONSTANTS[name])
            case ast.Name(id=name):
                self._names[name] = None
                return operator.itemgetter(name)
            case ast.UnaryOp(op=ast.USub() | ast.UAdd() | ast.Not() as op):
                inner = build(node.operand)
                if isinstance(op, ast.Not):
                    return lambda values: number(inner(values)) == 0
                sign = -1.0 if isinstance(op, ast.USub) else 1.0
                return lambda values: sign * number(inner(values))
            case ast.BinOp() if type(node.op) in _ARITHMETIC:
                apply, left, right = _ARITHMETIC[type(node.op)], build(node.left), build(node.right)
                return lambda values: apply(number(left(values)), number(right(values)))
            case ast.BoolOp():
                return self._logic([build(part) for part in node.values], isinstance(node.op, ast.And))
            case ast.Compare():
                operands = [node.left, *node.comparators]
                pairs = zip(node.ops, operands, node.comparators, strict=False)
                return self._logic([self._comparison(*pair, build) for pair in pairs], True)
            case ast.IfExp():
                return self._choice(build(node.body), build(node.test), build(node.orelse))
            case ast.Call(func=ast.Name(id=name), keywords=[]):
                return self._call(name, [build(argument) for argument in node.args])
        raise self._error(
            f"may not contain '{ast.unparse(node)}'. Use numbers, names, + - * / ^, comparisons, and, or, "
            "not, if-else and functions such as sqrt. Decimals take a point."
        )

    def _number(self, value: Any) -> Any:
        if isinstance(value, np.float64):
            return value
        if _is_text(value):
            raise self._error(f"uses the text '{np.ravel(value)[0]}' as a number.")
        return np.asarray(value, dtype=float)[()]

    def _logic(self, parts: list[Step], conjunction: bool) -> Step:
        def step(values: Values) -> Any:
            result: Any = conjunction
            for part in parts:
                truth = self._number(part(values)) != 0
                result = result & truth if conjunction else result | truth
                if not isinstance(result, np.ndarray) and result != conjunction:
                    break
            return result

        return step

    def _choice(self, chosen: Step, test: Step, otherwise: Step) -> Step:
        def step(values: Values) -> Any:
            truth = self._number(test(values)) != 0
            if isinstance(truth, np.ndarray):
                return np.where(truth, chosen(values), otherwise(values))
            return chosen(values) if truth else otherwise(values)

        return step

    def _comparison(
        self, op: ast.cmpop, first: ast.expr, second: ast.expr, build: Callable[[ast.expr], Step]
    ) -> Step:
        left = build(first)
        if isinstance(op, ast.Eq | ast.NotEq):
            options = [build(second)]
        elif isinstance(op, ast.In | ast.NotIn) and isinstance(second, ast.List | ast.Tuple) and second.elts:
            options = [build(option) for option in second.elts]
        elif isinstance(op, ast.Lt | ast.LtE | ast.Gt | ast.GtE):
            right = build(second)
            below, inclusive = isinstance(op, ast.Lt | ast.LtE), isinstance(op, ast.LtE | ast.GtE)

            def order(values: Values) -> Any:
                a, b = self._number(left(values)), self._number(right(values))
                beyond, equal = (a < b if below else a > b), self._equal(a, b)
                return beyond | equal if inclusive else beyond & ~equal

            return order
        else:
            raise self._error("has a comparison other than == != < <= > >= and 'in [a, b]'.")
        wanted = isinstance(op, ast.Eq | ast.In)
        return lambda values: (
            reduce(np.logical_or, (self._equal(left(values), option(values)) for option in options)) == wanted
        )

    def _equal(self, a: Any, b: Any) -> Any:
        if _is_text(a) and _is_text(b):
            return np.asarray(a) == np.asarray(b)
        a, b = self._number(a), self._number(b)
        # To twelve digits, so that rounding cannot put 508 / 6.35 on the wrong side of 80.
        return (a == b) | (abs(a - b) < 1e-12 * abs(b))

    def _call(self, name: str, arguments: list[Step]) -> Step:
        if name not in FUNCTIONS:
            raise self._error(f"calls '{name}', which is not a function. {suggestion(name, FUNCTIONS)}")
        numpy_name, count = FUNCTIONS[name]
        if len(arguments) < 2 if count is None else len(arguments) != count:
            raise self._error(f"gives {name} {len(arguments)} arguments; it takes {count or 'two or more'}.")
        function = getattr(np, numpy_name)
        if count is None:
            return lambda values: reduce(function, (self._number(part(values)) for part in arguments))
        return lambda values: function(*(self._number(part(values)) for part in arguments))


class _Fetched(dict[str, Any]):
    def __init__(self, fetch: Callable[[str], Any]) -> None:
        self._fetch = fetch

    def __missing__(self, name: str) -> Any:
        return self.setdefault(name, self._fetch(name))


def _plain_arithmetic(node: ast.expr, top: bool = True) -> Step | None:
    """Sums, products, quotients and one inequality of them, in Python's floats: many times quicker."""
    match node:
        case ast.Constant(value=int() | float() as digits) if not isinstance(digits, bool):
            number = float(digits) if abs(digits) < 1e300 else math.inf
            return lambda values: number
        case ast.Name(id=name) if name not in CONSTANTS:
            return lambda values: _PLAIN_TYPES[type(values[name])](values[name])
        case ast.BinOp(op=ast.Add() | ast.Sub() | ast.Mult() | ast.Div() as op):
            combine, sides = _ARITHMETIC[type(op)], (node.left, node.right)
        case ast.Compare(ops=[ast.Lt() | ast.LtE() | ast.Gt() | ast.GtE() as order]) if top:
            combine = operator.lt if isinstance(order, ast.Lt | ast.LtE) else operator.gt
            sides = (node.left, node.comparators[0])
        case _:
            return None
    left, right = (_plain_arithmetic(side, top=False) for side in sides)
    if not (left and right):
        return None
    compares = isinstance(node, ast.Compare)

    def step(values: Values) -> Any:
        a, b = left(values), right(values)
        if not math.isfinite(a + b) or (compares and abs(a - b) <= 1e-11 * abs(b)):
            raise ArithmeticError  # overflows and near ties have rules of their own
        return combine(a, b)

    return step


def _is_text(value: Any) -> bool:
    return isinstance(value, str) or (isinstance(value, np.ndarray) and value.dtype.kind == "U")
