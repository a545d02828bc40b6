"""A formula, parsed once against an allow-list and run on any kind of number."""

import ast
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from labcal.compute import exact
from labcal.compute.numbers import as_meant, parse_number
from labcal.compute.text import InputError, bad, excerpt

MAX_LENGTH = 500
MAX_DEPTH = 30
MAX_POWER = 12
_MAX_BITS = 20_000

# These take a series of readings, which is always exact.
SERIES_FUNCTIONS: dict[str, Callable[[Any], Fraction]] = {
    "mean": exact.mean,
    "stdev": exact.stdev,
    "min": min,
    "max": max,
}
_SCALAR_FUNCTIONS = ("sqrt", "abs")
_OPERATORS: dict[type[ast.operator], Callable[[Any, Any], Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
}


@dataclass(frozen=True, slots=True)
class Arithmetic:
    """What differs between kinds of number. Their own operators do the rest."""

    constant: Callable[[Fraction], Any]
    statistic: Callable[[str, Any], Any]
    sqrt: Callable[[Any], Any]
    abs: Callable[[Any], Any]
    power: Callable[[Any, int], Any] = operator.pow


def _exact_power(base: Fraction, exponent: int) -> Fraction:
    if (base.numerator.bit_length() + base.denominator.bit_length()) * abs(exponent) > _MAX_BITS:
        raise exact.UndefinedError("the number grows too large")
    return base**exponent


EXACT = Arithmetic(
    constant=lambda value: value,
    statistic=lambda name, series: SERIES_FUNCTIONS[name](series),
    sqrt=exact.sqrt,
    abs=abs,
    power=_exact_power,
)


def floating(*, sqrt: Callable[[Any], Any], magnitude: Callable[[Any], Any]) -> Arithmetic:
    """Arithmetic for numbers that mix with floats, such as GTC's or numpy's."""
    return Arithmetic(
        constant=float,
        statistic=lambda name, series: float(SERIES_FUNCTIONS[name](series)),
        sqrt=sqrt,
        abs=magnitude,
    )


_Step = Callable[[Mapping[str, Any], Arithmetic], Any]


class Formula:
    """Arithmetic on names and decimals. The text is never handed to `eval`."""

    def __init__(self, text: str) -> None:
        self.text = as_meant(text)
        self.scalars: set[str] = set()
        self.series: set[str] = set()
        if len(self.text) > MAX_LENGTH:
            raise bad(
                "A formula has at most {n} characters.", "公式最多 {n} 个字符。", n=MAX_LENGTH
            )
        try:
            tree = ast.parse(self.text, mode="eval")
        except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
            raise bad(
                "“{text}” is not a formula. Check its brackets and operators.",
                "“{text}”不是有效的公式。请检查括号和运算符。",
                text=excerpt(self.text),
            ) from error
        self._step = self._compile(tree.body, 0)
        self.names = frozenset(self.scalars | self.series)

    def run(self, values: Mapping[str, Any], arithmetic: Arithmetic = EXACT) -> Any:
        return self._step(values, arithmetic)

    def _compile(self, node: ast.expr, depth: int) -> _Step:
        if depth > MAX_DEPTH:
            raise bad("A formula nests at most {n} deep.", "公式最多嵌套 {n} 层。", n=MAX_DEPTH)
        depth += 1
        match node:
            case ast.Constant(value=int() | float()):
                number = parse_number(self._source(node)).value
                return lambda values, arithmetic: arithmetic.constant(number)
            case ast.Name(id=name):
                self.scalars.add(name)
                return lambda values, arithmetic: values[name]
            case ast.UnaryOp(op=ast.USub()):
                inner = self._compile(node.operand, depth)
                return lambda values, arithmetic: -inner(values, arithmetic)
            case ast.BinOp(op=ast.Pow()):
                base, power = self._compile(node.left, depth), self._exponent(node.right)
                return lambda values, arithmetic: arithmetic.power(base(values, arithmetic), power)
            case ast.BinOp() if type(node.op) in _OPERATORS:
                apply = _OPERATORS[type(node.op)]
                left, right = self._compile(node.left, depth), self._compile(node.right, depth)
                return lambda values, how: apply(left(values, how), right(values, how))
            case ast.Call(func=ast.Name(id=name), args=[ast.Name(id=series)], keywords=[]) if (
                name in SERIES_FUNCTIONS
            ):
                self.series.add(series)
                return lambda values, arithmetic: arithmetic.statistic(name, values[series])
            case ast.Call(func=ast.Name(id=name), args=[argument], keywords=[]) if (
                name in _SCALAR_FUNCTIONS
            ):
                inner = self._compile(argument, depth)
                return lambda values, how: getattr(how, name)(inner(values, how))
        raise self._refusal(node)

    def _exponent(self, node: ast.expr) -> int:
        text = self._source(node)
        if not text.removeprefix("-").isdecimal() or abs(int(text)) > MAX_POWER:
            raise bad(
                "A power is a whole number from -{n} to {n}.",
                "指数应为 -{n} 至 {n} 的整数。",
                n=MAX_POWER,
            )
        return int(text)

    def _source(self, node: ast.expr) -> str:
        return ast.get_source_segment(self.text, node) or ""

    def _refusal(self, node: ast.expr) -> InputError:
        return bad(
            "“{text}” is not allowed in a formula. Use + - * / **, brackets and {functions}.",
            "公式中不允许“{text}”。可使用 + - * / **、括号以及 {functions}。",
            text=excerpt(self._source(node)),
            functions=", ".join([*SERIES_FUNCTIONS, *_SCALAR_FUNCTIONS]),
        )
