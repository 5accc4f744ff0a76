"""The operators that formulas are made of.

Every operator gives a finite number for finite arguments. Stored detectors name these
operators, so their meaning is fixed: a new behaviour needs a new name.
"""

from dataclasses import dataclass

# Each result is held within ±LIMIT, which also fits the 32-bit floats of scikit-learn's trees.
LIMIT = 1e30


@dataclass(frozen=True)
class Operator:
    """`template` writes it as text; `protection` says where it departs from school algebra."""

    name: str
    arity: int
    template: str
    precedence: int = 3
    protection: str = ""


# The order gives the codes that the evaluator switches on.
_ALL = (
    Operator("add", 2, "{} + {}", 1),
    Operator("subtract", 2, "{} − {}", 1),
    Operator("multiply", 2, "{} × {}", 2),
    Operator("divide", 2, "{} ÷₁ {}", 2, "a ÷₁ b is a ÷ b, and 1 where b is 0"),
    Operator("divide_or_zero", 2, "{} ÷₀ {}", 2, "a ÷₀ b is a ÷ b, and 0 where b is 0"),
    Operator("min", 2, "min({}, {})"),
    Operator("max", 2, "max({}, {})"),
    Operator("log", 1, "ln₁|{}|", 3, "ln₁|a| is ln|a|, and 1 where a is 0"),
    Operator("sqrt", 1, "√|{}|"),
    Operator("abs", 1, "|{}|"),
    Operator("square", 1, "({})²"),
    Operator("tanh", 1, "tanh({})"),
    Operator("sin", 1, "sin({})"),
    Operator("cos", 1, "cos({})"),
    Operator("mark", 1, "F({})", 3, "F(a) is a; it makes a one constructed feature"),
)

OPERATORS = {operator.name: operator for operator in _ALL}
CODES = {operator.name: code for code, operator in enumerate(_ALL)}
