"""A formula, parsed once against an allow-list and run on any kind of number."""

import ast
import operator
import re
from collections.abc import Callable, Collection, Mapping
from fractions import Fraction
from functools import reduce
from itertools import pairwise
from typing import Any

from labcal.compute.arithmetic import EXACT, FUNCTIONS, STATISTICS, Arithmetic
from labcal.compute.numbers import as_meant, parse_number
from labcal.compute.text import InputError, bad, excerpt
from labcal.compute.units import Amount, parse_unit

MAX_LENGTH = 500
MAX_DEPTH = 30
MAX_POWER = 12

_OPERATORS: dict[type[ast.AST], Callable[[Any, Any], Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
}
_COMPARISONS: dict[type[ast.AST], Callable[[Any, Any], Any]] = {
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
}
_SIGNS = str.maketrans({"^": "**", "×": "*", "÷": "/", "≤": "<=", "≥": ">=", "≠": "!="})
_AMOUNT = re.compile(r"(?<![\w.])((?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?) *\[([^\[\]]*)\]")

_Step = Callable[[Mapping[str, Any], Arithmetic], Any]


class Formula:
    """Arithmetic on names, decimals and amounts. The text is never handed to `eval`."""

    def __init__(self, text: str, *, condition: bool = False) -> None:
        self.text = as_meant(text)
        self.scalars: set[str] = set()
        self.series: set[str] = set()
        self.numbers: set[Fraction] = set()
        self.amounts: dict[str, Amount] = {}
        self.divisors: set[str] = set()
        self.has_branches = False  # abs, min, max or if
        # The names in a divisor, a power, a function or a condition; and those of two factors.
        self._curved: set[str] = set()
        self._products: list[tuple[set[str], set[str]]] = []
        if len(self.text) > MAX_LENGTH:
            raise bad(
                "A formula has at most {n} characters.", "公式最多 {n} 个字符。", n=MAX_LENGTH
            )
        self._code = _AMOUNT.sub(self._name_amount, self.text).translate(_SIGNS)
        try:
            tree = ast.parse(self._code, mode="eval")
        except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
            raise bad(
                "“{text}” is not a formula. Check its brackets and operators. "
                "A unit goes in square brackets, as in 0.5[kPa].",
                "“{text}”不是有效的公式。请检查括号和运算符。单位写在方括号内，例如 0.5[kPa]。",
                text=excerpt(self.text),
            ) from error
        self._step = (self._condition if condition else self._compile)(tree.body, 0)
        self.names = frozenset(self.scalars | self.series)

    def run(self, values: Mapping[str, Any], arithmetic: Arithmetic = EXACT) -> Any:
        return self._step(values, arithmetic)

    def nonlinear_in(self, names: Collection[str]) -> set[str]:
        """Those of `names` in which it may not be linear, while all of them vary."""
        found = self._curved.intersection(names)
        for left, right in self._products:
            if not left.isdisjoint(names) and not right.isdisjoint(names):
                found |= (left | right).intersection(names)
        return found

    def _name_amount(self, match: re.Match[str]) -> str:
        name = f"_{len(self.amounts)}_"
        self.amounts[name] = Amount(parse_number(match[1]), parse_unit(match[2]))
        return name + " "

    def _compile(self, node: ast.expr, depth: int) -> _Step:
        depth = _deeper(depth)
        match node:
            case ast.Constant(value=int() | float()):
                number = parse_number(self._source(node)).value
                self.numbers.add(number)
                return lambda values, how: how.constant(number)
            case ast.Name(id=name) if name in self.amounts:
                amount = self.amounts[name]
                return lambda values, how: how.amount(amount)
            case ast.Name(id=name):
                self.scalars.add(name)
                return lambda values, how: values[name]
            case ast.UnaryOp(op=ast.USub()):
                inner = self._compile(node.operand, depth)
                return lambda values, how: -inner(values, how)
            case ast.BinOp(op=ast.Pow()):
                return self._power(node, depth)
            case ast.BinOp() if type(node.op) in _OPERATORS:
                apply = _OPERATORS[type(node.op)]
                left, right = self._compile(node.left, depth), self._compile(node.right, depth)
                if apply is operator.mul:
                    self._products.append((_names_in(node.left), _names_in(node.right)))
                return lambda values, how: apply(left(values, how), right(values, how))
            case ast.BinOp(op=ast.Div()):
                left, right = self._compile(node.left, depth), self._compile(node.right, depth)
                self.divisors |= _names_in(node.right)
                self._curved |= self.divisors
                return lambda values, how: how.divide(left(values, how), right(values, how))
            case ast.IfExp():
                self.has_branches = True
                self._curved |= _names_in(node.test)
                test = self._condition(node.test, depth)
                yes, no = self._compile(node.body, depth), self._compile(node.orelse, depth)
                return lambda values, how: how.choose(
                    test(values, how), lambda: yes(values, how), lambda: no(values, how)
                )
            case ast.Call(func=ast.Name(id=name), args=[ast.Name(id=series)], keywords=[]) if (
                name in STATISTICS
            ):
                self.series.add(series)
                return lambda values, how: how.statistic(name, values[series])
            case ast.Call(func=ast.Name(id=name), keywords=[]) if FUNCTIONS.get(name) == len(
                node.args
            ):
                self.has_branches |= name in ("abs", "min", "max")
                self._curved |= _names_in(node)
                steps = [self._compile(argument, depth) for argument in node.args]
                return lambda values, how: how.functions[name](*(s(values, how) for s in steps))
        raise self._refusal(node)

    def _power(self, node: ast.BinOp, depth: int) -> _Step:
        base, exponent = self._compile(node.left, depth), self._compile(node.right, depth)
        self._curved |= _names_in(node)
        if _names_in(node.right):
            return lambda values, how: how.raised(base(values, how), exponent(values, how))
        try:
            power: Fraction | None = exponent({}, EXACT)
        except ArithmeticError:
            power = None
        if power is None or abs(power) > MAX_POWER:
            raise bad("A power lies from -{n} to {n}.", "指数应在 -{n} 与 {n} 之间。", n=MAX_POWER)
        return lambda values, how: how.power(base(values, how), power)

    def _condition(self, node: ast.expr, depth: int) -> _Step:
        depth = _deeper(depth)
        match node:
            case ast.BoolOp():
                decisive = isinstance(node.op, ast.Or)
                first, *parts = (self._condition(part, depth) for part in node.values)

                def join(values: Mapping[str, Any], how: Arithmetic) -> Any:
                    holds = first(values, how)
                    for part in parts:
                        if holds is not decisive:  # so that x != 0 can guard a division
                            holds = (operator.or_ if decisive else operator.and_)(
                                holds, part(values, how)
                            )
                    return holds

                return join
            case ast.Compare() if all(type(op) in _COMPARISONS for op in node.ops):
                tests = [_COMPARISONS[type(op)] for op in node.ops]
                sides = [self._compile(side, depth) for side in (node.left, *node.comparators)]

                def compare(values: Mapping[str, Any], how: Arithmetic) -> Any:
                    pairs = zip(tests, pairwise(side(values, how) for side in sides), strict=True)
                    return reduce(operator.and_, (how.compare(test, *pair) for test, pair in pairs))

                return compare
        raise bad(
            "“{text}” is not a condition. Compare two values, as in x <= 50[km/h].",
            "“{text}”不是条件。请比较两个值，例如 x <= 50[km/h]。",
            text=excerpt(self._source(node)),
        )

    def _source(self, node: ast.expr) -> str:
        source = ast.get_source_segment(self._code, node) or ""
        for name, amount in self.amounts.items():
            source = source.replace(name, f"{amount.number.text}[{amount.unit.symbol}]")
        return source

    def _refusal(self, node: ast.expr) -> InputError:
        return bad(
            "“{text}” is not allowed in a formula. Use + - * / **, brackets, {functions}; "
            "and {statistics} of a series.",
            "公式中不允许“{text}”。可使用 + - * / **、括号、{functions}，"
            "以及读数列的 {statistics}。",
            text=excerpt(self._source(node)),
            functions=", ".join(FUNCTIONS),
            statistics=", ".join(STATISTICS),
        )


def _names_in(node: ast.expr) -> set[str]:
    called = {each.func for each in ast.walk(node) if isinstance(each, ast.Call)}
    return {each.id for each in ast.walk(node) if isinstance(each, ast.Name) and each not in called}


def _deeper(depth: int) -> int:
    if depth > MAX_DEPTH:
        raise bad("A formula nests at most {n} deep.", "公式最多嵌套 {n} 层。", n=MAX_DEPTH)
    return depth + 1
