"""The scaled CRPS, as its author would write it: simstudy compare scaled_score.py:my_scrps"""

import numpy as np

from simstudy.scores import mean_distance, mean_spread


def my_scrps(forecast, y):
    spread = mean_spread(forecast)
    return mean_distance(forecast, y) / spread + np.log(spread) / 2
