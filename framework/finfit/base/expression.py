"""The arithmetic of a constraint such as `2 * k_n`. It may come from a study, so it is interpreted and never run."""

import ast
import math
from collections.abc import Callable, Mapping
from functools import lru_cache, reduce
from typing import Any

import numpy as np

from finfit.base.errors import UsageError

_LONGEST = 500
_CONSTANTS = {"pi": math.pi, "e": math.e, "inf": math.inf}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{n: getattr(np, n) for n in ("abs", "exp", "expm1", "log", "log10", "log1p", "sqrt", "sign", "hypot")},
    **{n: getattr(np, n) for n in ("sin", "cos", "tan", "arcsin", "arccos", "arctan", "sinh", "cosh", "tanh")},
    "ln": np.log,
    "min": lambda *values: reduce(np.minimum, values),
    "max": lambda *values: reduce(np.maximum, values),
}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.float_power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
}


@lru_cache(maxsize=256)
def _tree(text: str) -> ast.expr:
    try:
        if len(text) > _LONGEST:
            raise SyntaxError
        return ast.parse(text.strip(), mode="eval").body
    except (SyntaxError, ValueError, RecursionError):
        raise UsageError(f"'{text[:60]}' is not an arithmetic expression") from None


def names_in(text: str) -> list[str]:
    """The variables of an expression. Raises UsageError if it holds anything but arithmetic."""
    found = [node.id for node in ast.walk(_tree(text)) if isinstance(node, ast.Name)]
    names = [name for name in dict.fromkeys(found) if name not in _FUNCTIONS and name not in _CONSTANTS]
    try:
        evaluate(text, dict.fromkeys(names, 1.0))
    except (TypeError, KeyError, OverflowError):
        raise UsageError(f"'{text}' is not an arithmetic expression") from None
    return names


def evaluate(text: str, values: Mapping[str, Any]) -> Any:
    def at(node: ast.expr) -> Any:
        match node:
            case ast.Constant(value=int() | float() as number):
                return float(number)
            case ast.Name(id=name):
                return values[name] if name in values else _CONSTANTS[name]
            case ast.BinOp(left, operator, right) | ast.Compare(left, [operator], [right]) if (
                type(operator) in _OPERATORS
            ):
                return _OPERATORS[type(operator)](at(left), at(right))
            case ast.UnaryOp(unary, operand) if type(unary) in _OPERATORS:
                return _OPERATORS[type(unary)](at(operand))
            case ast.IfExp(test, then, otherwise):
                return np.where(at(test), at(then), at(otherwise))[()]
            case ast.Call(ast.Name(id=name), arguments, []) if name in _FUNCTIONS:
                if len(arguments) > getattr(_FUNCTIONS[name], "nin", len(arguments)):
                    raise TypeError(name)
                return _FUNCTIONS[name](*map(at, arguments))
        raise UsageError(
            f"'{ast.unparse(node)}' is not allowed in a constraint; use + - * / ** and {', '.join(_FUNCTIONS)}"
        )

    with np.errstate(all="ignore"):
        return at(_tree(text))
