import numpy as np

from simstudy.distributions import Normal


def pinball(forecast, y, level):
    q = forecast.quantile(level)
    return ((y <= q) - level) * (q - y)


def ramp(z, start):
    return np.clip(z - start, 0, 1)


def shrunk(signal):
    return Normal(0.5 * signal, 1.1)
