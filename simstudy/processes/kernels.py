"""The compiled loop of a recursion. Importing this starts Numba."""

from typing import Any

import numpy as np

from simstudy.numerics.compiling import compiled


@compiled(_nrt=False)
def run(memory: Any, codes: Any, places: Any, length: int) -> None:
    """`codes` are places in `program.EXACT`. Each result and operand has a row and a stride."""
    lanes = range(np.uint64(memory.shape[1]))
    for t in range(length):
        for k in range(len(codes)):
            code, own = codes[k], places[k]
            out, a = memory[own[0, 0] + t * own[0, 1]], memory[own[1, 0] + t * own[1, 1]]
            b, c = memory[own[2, 0] + t * own[2, 1]], memory[own[3, 0] + t * own[3, 1]]
            if code == 0:
                for j in lanes:
                    out[j] = a[j] + b[j]
            elif code == 2:
                for j in lanes:
                    out[j] = a[j] * b[j]
            elif code == 5:
                for j in lanes:
                    out[j] = np.sqrt(a[j])
            else:
                for j in lanes:
                    out[j] = _other(code, a[j], b[j], c[j])


@compiled(inline="always")
def _other(code: int, a: float, b: float, c: float) -> Any:
    if code < 7:
        return a - b if code == 1 else a / b if code == 3 else a if code == 4 else abs(a)
    if code < 9:
        return np.minimum(a, b) if code == 7 else np.maximum(a, b)
    if code == 14:
        return b if a != 0 else c
    holds = a < b if code == 9 else a <= b if code == 10 else a > b if code == 11 else a >= b
    return 1.0 if (a == b if code == 13 else holds) else 0.0
