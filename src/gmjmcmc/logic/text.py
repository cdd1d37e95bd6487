"""Trees and models as text. What is printed parses back."""

import re
from collections.abc import Sequence

from gmjmcmc.common.limits import MAX_NESTING
from gmjmcmc.errors import InputError
from gmjmcmc.logic.tree import Leaf, Tree, complement, join

_IDENTIFIER = re.compile(r"[^\W\d]\w*")
_TOKEN = re.compile(r"`(?:[^`]|``)*`|\w+|\S")


def quote(name: str) -> str:
    """Write a name as it stands in an expression: in backticks unless it is an identifier."""
    return name if _IDENTIFIER.fullmatch(name) else "`" + name.replace("`", "``") + "`"


def format_tree(tree: Tree, names: Sequence[str]) -> str:
    """Write a tree as an expression, such as ``(X1 & ~X4) | X7``."""
    if isinstance(tree, Leaf):
        return "~" * tree.negated + quote(names[tree.column])
    parts = (
        format_tree(child, names) if isinstance(child, Leaf) else f"({format_tree(child, names)})"
        for child in tree.children
    )
    return (" & " if tree.is_and else " | ").join(parts)


def format_model(expressions: Sequence[str]) -> str:
    """Join trees' expressions by plus signs. The empty model is 1."""
    return " + ".join(expressions) or "1"


def split_model(text: str) -> list[str]:
    """Split a sum of terms at the plus signs that are outside backticks."""
    pluses = [match.start() for match in _TOKEN.finditer(text) if match[0] == "+"]
    spans = zip([-1, *pluses], [*pluses, len(text)], strict=True)
    return [text[start + 1 : end].strip() for start, end in spans if text]


def parse_tree(text: str, names: Sequence[str]) -> Tree:
    """Read one expression. ``~`` binds tightest, then ``&``, then ``|``."""
    parser = _Parser(text, names)
    tree = parser.disjunction(0)
    parser.expect("")
    return tree


class _Parser:
    def __init__(self, text: str, names: Sequence[str]) -> None:
        self.text = text
        self.columns = {name: column for column, name in enumerate(names)}
        tokens = [(match[0], match.start()) for match in _TOKEN.finditer(text)]
        self.pending = [("", len(text)), *reversed(tokens)]

    def error(self, problem: str) -> InputError:
        place = self.pending[-1][1] + 1
        return InputError(f"Expression {self.text[:200]!r}, character {place}: {problem}.")

    def take(self, symbol: str) -> bool:
        found = self.pending[-1][0] == symbol
        if found:
            self.pending.pop()
        return found

    def expect(self, symbol: str) -> None:
        if not self.take(symbol):
            raise self.error(f"expected {symbol or 'the end'}; the operators are &, | and ~")

    def disjunction(self, depth: int) -> Tree:
        if depth > MAX_NESTING:
            raise self.error(f"brackets may nest at most {MAX_NESTING} deep")
        parts = [self.conjunction(depth)]
        while self.take("|"):
            parts.append(self.conjunction(depth))
        return join(False, parts)

    def conjunction(self, depth: int) -> Tree:
        parts = [self.operand(depth)]
        while self.take("&"):
            parts.append(self.operand(depth))
        return join(True, parts)

    def operand(self, depth: int) -> Tree:
        negated = False
        while self.take("~"):
            negated = not negated
        if self.take("("):
            tree = self.disjunction(depth + 1)
            self.expect(")")
        else:
            tree = self.leaf()
        return complement(tree) if negated else tree

    def leaf(self) -> Leaf:
        token = self.pending[-1][0]
        if len(token) > 1 and token.startswith("`"):
            name = token[1:-1].replace("``", "`")
        elif _IDENTIFIER.fullmatch(token):
            name = token
        else:
            raise self.error("expected a marker; put a name that is no identifier in backticks")
        if name not in self.columns:
            raise self.error(f"there is no marker {name!r}")
        self.pending.pop()
        return Leaf(self.columns[name])
