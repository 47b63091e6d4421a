"""The error and the warning that users are meant to read."""

import re
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from typing import Self

__all__ = ["InputError", "SimstudyWarning"]


# What other tools call our names. Spelling alone would offer something else.
_USUAL_WORDS = {
    word: ours
    for ours, words in {
        "replications": "reps rep nrep nreps n_rep n_reps nsim n_sim nsims sims runs trials",
        "n": "size sample_size samplesize nobs n_obs",
        "studentt": "t student student_t tdist",
        "normal": "n norm gauss gaussian rnorm",
        "exponential": "expon",
        "uniform": "u unif runif",
        "lognormal": "lnorm",
        "gev": "genextreme gumbel",
        "gpd": "genpareto",
        "logs": "ign ignorance nll",
        "absolute_error": "mae ae",
        "squared_error": "mse se",
        "outcome": "obs observed observation truth",
        "rejection_rates": "power power_curve type_i_error rejections rejection",
        "comparisons": "dm dm_test diebold_mariano test tests",
        "calibration": "pit reliability rank_histogram",
        "linspace": "seq",
        "range": "arange",
        "where": "ifelse",
        "maximum": "max pmax",
        "minimum": "min pmin",
        "log": "ln",
        "cdf": "pnorm",
        "pdf": "dnorm density",
        "quantile": "qnorm ppf",
    }.items()
    for word in words.split()
}
_THOUSANDS = re.compile(r"(?<![\w.])[1-9][0-9]{0,2}(,[0-9]{3})+(?![\w.])")


class InputError(ValueError):
    """Bad input, with a message that names the cause and the mend.

    The command line exits with 2.
    """


class CaseError(InputError):
    """Bad input in one case, at `index` of an array. A table can say which row that is."""

    index: tuple[int, ...] = ()
    _around = ("", "")

    def about(self, index: tuple[int, ...], before: str, place: str, after: str) -> Self:
        """Record the case, and make the message `before + place + after`."""
        self.index = index
        self._around = (before, after)
        self.put_place(place)
        return self

    def put_place(self, place: str) -> None:
        """Name the case anew in the message, such as by its row in a file."""
        if any(self._around):
            self.args = (place.join(self._around),)


class SimstudyWarning(UserWarning):
    """A result that needs care in reading."""


def first_few(names: Sequence[str], most: int) -> str:
    """A list for a message, with a count in place of the names beyond the `most`."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    joint = "; " if any(", " in name for name in names[:most]) else ", "
    return joint.join(names[:most]) + more


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest of the `known` names, or else lists them."""
    names = list(dict.fromkeys(known))
    by_lower = {candidate.lower(): candidate for candidate in names}
    if (meant := _USUAL_WORDS.get(name.lower(), "")) in by_lower:
        return f"Did you mean '{by_lower[meant]}'?"
    nearest = get_close_matches(name.lower(), by_lower, n=1)
    if nearest:
        return f"Did you mean '{by_lower[nearest[0]]}'?"
    if not names:
        return "None is defined."
    shown = ", ".join(names[:30])
    if len(names) > 30:
        shown += ", ..."
    return f"Choose from: {shown}."


def thousands_mend(text: str) -> str:
    """What to say if `text` has a number such as 10,000, which would be read as 10 and 0."""
    outside_quotes = re.sub(r"'[^']*'|\"[^\"]*\"", "", text)
    found = _THOUSANDS.search(outside_quotes)
    if not found or ",0" not in found[0]:
        return ""
    return f"a comma parts two values, so write {found[0]} as {found[0].replace(',', '')}"
