"""The one interpreter that computes every formula, compiled and free of the GIL."""

from collections.abc import Sequence

import numba
import numpy as np
from numpy.typing import ArrayLike

from eegcore.data.arrays import Floats, Ints
from eegcore.evolution.formula import Constant, Formula
from eegcore.evolution.operators import CODES, LIMIT

(
    _ADD, _SUBTRACT, _MULTIPLY, _DIVIDE, _DIVIDE_OR_ZERO, _MIN, _MAX,
    _LOG, _SQRT, _ABS, _SQUARE, _TANH, _SIN, _COS, _MARK,
) = CODES.values()  # fmt: skip
CONSTANT = len(CODES)
FIRST_INPUT = CONSTANT + 1

# Rows are taken a block at a time, so that the stack stays in the processor's cache.
_BLOCK = 512


def as_columns(rows: ArrayLike) -> Floats:
    """Turn `values[row, input]` into the `columns[input, row]` that the evaluator reads."""
    return np.ascontiguousarray(np.asarray(rows).T, dtype=np.float64)


def evaluate(formula: Formula, columns: Floats) -> Floats:
    """The formula's value in each row. `columns` comes from `as_columns`."""
    out = np.empty(columns.shape[1])
    interpret(*encode(formula), columns, out)
    return out


def evaluate_all(formulas: Sequence[Formula], columns: Floats) -> Floats:
    """`values[formula, row]`."""
    out = np.empty((len(formulas), columns.shape[1]))
    for formula, row in zip(formulas, out, strict=True):
        interpret(*encode(formula), columns, row)
    return out


def encode(formula: Formula) -> tuple[Ints, Floats]:
    """The codes and constants that `interpret` takes."""
    codes, constants = [], []
    for node in formula.nodes:
        if isinstance(node, Constant):
            codes.append(CONSTANT)
            constants.append(node.value)
        else:
            codes.append(CODES[node] if isinstance(node, str) else FIRST_INPUT + node)
    return np.array(codes, dtype=np.int64), np.array(constants, dtype=np.float64)


@numba.njit(cache=True, nogil=True, error_model="numpy")
def interpret(codes: Ints, constants: Floats, columns: Floats, out: Floats) -> None:
    """Run encoded nodes into `out`. Other compiled code may call this directly."""
    stack = np.empty((len(codes) // 2 + 1, _BLOCK))
    for first in range(0, len(out), _BLOCK):
        count = min(_BLOCK, len(out) - first)
        top, constant = -1, len(constants)
        for code in codes[::-1]:
            if code >= FIRST_INPUT:
                top += 1
                _copy(columns[code - FIRST_INPUT, first:], stack[top], count)
            elif code == CONSTANT:
                top += 1
                constant -= 1
                stack[top, :count] = constants[constant]
            elif code < _LOG:
                top -= 1
                _binary(code, stack[top + 1], stack[top], count)
            elif code != _MARK:
                _unary(code, stack[top], count)
        _copy(stack[0], out[first:], count)


@numba.njit(cache=True, nogil=True, inline="always")
def _clipped(value: float) -> float:
    value = LIMIT if value > LIMIT else value
    return -LIMIT if value < -LIMIT else value


@numba.njit(cache=True, nogil=True)
def _copy(source: Floats, target: Floats, count: int) -> None:
    for i in range(count):
        target[i] = _clipped(source[i])


# The test of the operator stands outside each loop, so that the loops are vectorised.
@numba.njit(cache=True, nogil=True, error_model="numpy")
def _binary(code: int, a: Floats, b: Floats, count: int) -> None:  # noqa: C901
    if code == _ADD:
        for i in range(count):
            b[i] = _clipped(a[i] + b[i])
    elif code == _SUBTRACT:
        for i in range(count):
            b[i] = _clipped(a[i] - b[i])
    elif code == _MULTIPLY:
        for i in range(count):
            b[i] = _clipped(a[i] * b[i])
    elif code == _MIN:
        for i in range(count):
            b[i] = a[i] if a[i] < b[i] else b[i]
    elif code == _MAX:
        for i in range(count):
            b[i] = a[i] if a[i] > b[i] else b[i]
    else:
        at_zero = 1.0 if code == _DIVIDE else 0.0
        for i in range(count):
            quotient = _clipped(a[i] / b[i])
            b[i] = at_zero if b[i] == 0 else quotient


@numba.njit(cache=True, nogil=True, error_model="numpy")
def _unary(code: int, a: Floats, count: int) -> None:  # noqa: C901
    if code == _LOG:
        for i in range(count):
            a[i] = 1.0 if a[i] == 0 else np.log(abs(a[i]))
    elif code == _SQRT:
        for i in range(count):
            a[i] = np.sqrt(abs(a[i]))
    elif code == _ABS:
        for i in range(count):
            a[i] = abs(a[i])
    elif code == _SQUARE:
        for i in range(count):
            a[i] = _clipped(a[i] * a[i])
    elif code == _TANH:
        for i in range(count):
            a[i] = np.tanh(a[i])
    elif code == _SIN:
        for i in range(count):
            a[i] = np.sin(a[i])
    else:
        for i in range(count):
            a[i] = np.cos(a[i])
