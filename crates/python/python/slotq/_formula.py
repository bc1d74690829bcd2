"""Formulas, and their way into SymPy."""

from __future__ import annotations

import re
from decimal import Decimal
from fractions import Fraction
from keyword import iskeyword
from typing import TYPE_CHECKING, Any

from slotq._errors import InvalidError, optional_module

if TYPE_CHECKING:
    from sympy import Expr, Symbol

_OPERATORS = r"*+\-/()<"
_TOKEN = re.compile(rf"\*\*|[{_OPERATORS}]|[^{_OPERATORS}\s]+")


class Formula:
    """An exact result. `str` gives it in Python syntax, and SymPy takes it as an expression."""

    __module__ = "slotq"

    def __init__(self, text: str) -> None:
        self._text = text

    def sympy(self, *symbols: Symbol) -> Expr:
        """The SymPy expression, in these `symbols` and else in plain ones.

        To SymPy a symbol with assumptions, such as `positive=True`, is not the plain one of its
        name, so give those here.
        """
        return _Reader(self._text, symbols).statement()

    def __float__(self) -> float:
        try:
            return float(Fraction(self._text))
        except ValueError:
            return float(self.sympy())

    def _latex(self, printer: Any) -> str:
        return str(printer.doprint(self.sympy()))

    def _sympy_(self) -> Expr:
        return self.sympy()

    def _repr_latex_(self) -> str | None:
        try:
            return f"$\\displaystyle {optional_module('sympy').latex(self.sympy())}$"
        except ImportError:
            return None

    def __str__(self) -> str:
        return self._text

    def __repr__(self) -> str:
        return f"Formula({self._text!r})"

    def __eq__(self, other: object) -> bool:
        return self._text == other._text if isinstance(other, Formula) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._text)


class _Reader:
    """Builds an expression from a formula's text.

    `sympify` would run the text as code, give names such as N and beta a meaning of its own, and
    fail on sums of thousands of terms and on numbers of over 4,300 digits.
    """

    def __init__(self, text: str, symbols: tuple[Symbol, ...]) -> None:
        self.sympy = optional_module("sympy")
        self.symbols = {str(symbol) + "_" * iskeyword(str(symbol)): symbol for symbol in symbols}
        self.text = text
        self.tokens: list[str] = ["", *reversed(_TOKEN.findall(text))]

    def take(self, *wanted: str) -> str | None:
        return self.tokens.pop() if self.tokens[-1] in wanted else None

    def malformed(self) -> InvalidError:
        return InvalidError(f"{self.text!r:.60} is not a formula that slotq wrote")

    def statement(self) -> Any:
        value = self.sum()
        if self.take("<"):
            value = self.sympy.Lt(value, self.sum())
        if self.tokens != [""]:
            raise self.malformed()
        return value

    def sum(self) -> Any:
        terms = [self.product(self.take("-"))]
        while sign := self.take("+", "-"):
            terms.append(self.product(sign))
        return self.sympy.Add(*terms)

    def product(self, sign: str | None) -> Any:
        factors = [-1 if sign == "-" else 1, self.power()]
        while operator := self.take("*", "/"):
            factors.append(self.power() if operator == "*" else 1 / self.power())
        return self.sympy.Mul(*factors)

    def power(self) -> Any:
        base = self.atom()
        return base ** self.atom() if self.take("**") else base

    def atom(self) -> Any:
        if function := self.take("sqrt", "exp"):
            return getattr(self.sympy, function)(self.atom())
        if self.take("("):
            inner = self.sum()
            if not self.take(")"):
                raise self.malformed()
            return inner
        token = self.tokens.pop()
        if token.isdecimal():
            return self.sympy.Integer(int(Decimal(token)))
        if not token or re.match(rf"[\d.{_OPERATORS}]", token):
            raise self.malformed()
        return self.symbols.get(token, self.sympy.Symbol(token))
