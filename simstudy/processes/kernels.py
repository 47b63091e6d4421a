"""The compiled loop of a recursion. Importing this starts Numba."""

from typing import Any

import numpy as np

from simstudy.numerics.compiling import compiled, inner

COMPILE_SECONDS = 0.5
# The code of each operation is its position in `program.EXACT`.
_ADD, _SUBTRACT, _MULTIPLY, _DIVIDE, _COPY, _SQRT, _ABS, _MINIMUM, _MAXIMUM = range(9)
_LESS, _LESS_EQUAL, _GREATER, _GREATER_EQUAL, _EQUAL, _WHERE = range(9, 15)


@compiled()
def run(memory: Any, codes: Any, places: Any, length: int) -> None:
    """Apply the operations `codes` in order, at each of `length` times.

    `memory` has a column for each replication. `places[k]` says where the result and the three
    operands of operation k are: each has a first row, and a stride of 0 or 1 rows for each time.
    """
    replications = range(np.uint64(memory.shape[1]))
    for t in range(length):
        for k in range(len(codes)):
            code = codes[k]
            place = places[k]
            out = memory[place[0, 0] + t * place[0, 1]]
            a = memory[place[1, 0] + t * place[1, 1]]
            b = memory[place[2, 0] + t * place[2, 1]]
            c = memory[place[3, 0] + t * place[3, 1]]
            if code == _ADD:
                for j in replications:
                    out[j] = a[j] + b[j]
            elif code == _MULTIPLY:
                for j in replications:
                    out[j] = a[j] * b[j]
            elif code == _SQRT:
                for j in replications:
                    out[j] = np.sqrt(a[j])
            else:
                for j in replications:
                    out[j] = _other(code, a[j], b[j], c[j])


@inner(forceinline=True)
def _other(code: int, a: float, b: float, c: float) -> Any:
    """One value of an operation that has no loop of its own. True is 1 and false is 0."""
    if code == _SUBTRACT:
        return a - b
    if code == _DIVIDE:
        return a / b
    if code == _COPY:
        return a
    if code == _ABS:
        return abs(a)
    if code == _MINIMUM:
        return np.minimum(a, b)
    if code == _MAXIMUM:
        return np.maximum(a, b)
    if code == _WHERE:
        return b if a != 0 else c
    if code == _LESS:
        holds = a < b
    elif code == _LESS_EQUAL:
        holds = a <= b
    elif code == _GREATER:
        holds = a > b
    elif code == _GREATER_EQUAL:
        holds = a >= b
    else:
        holds = a == b
    return 1.0 if holds else 0.0
