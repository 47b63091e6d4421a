"""Random streams that depend on what is drawn, never on who draws it or when."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

import numpy as np

# The generator's methods that draw one value after another, so that a call can be cut anywhere.
# Each is listed with its number of parameters.
BY_VALUE = {
    **dict.fromkeys(("random", "standard_normal", "standard_exponential", "standard_cauchy"), 0),
    **dict.fromkeys(("standard_gamma", "standard_t", "chisquare", "exponential", "poisson"), 1),
    **dict.fromkeys(("uniform", "normal", "lognormal", "logistic", "laplace", "gumbel"), 2),
    **dict.fromkeys(("gamma", "beta", "binomial", "negative_binomial", "wald"), 2),
}


def stream(seed: int, settings: Mapping[str, Any], name: str, block: int) -> np.random.Generator:
    # 1 and 1.0 are one setting, and so are 0.0 and -0.0.
    plain = {
        key: value if isinstance(value, str) else float(value) + 0.0
        for key, value in settings.items()
    }
    text = json.dumps([int(seed), plain, name, block], sort_keys=True)
    return np.random.Generator(
        np.random.PCG64(int.from_bytes(hashlib.sha256(text.encode()).digest()))
    )
