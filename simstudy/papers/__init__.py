"""What serves one paper alone. Each part registers with a general mechanism here."""

from simstudy.analyses import KINDS
from simstudy.experiment.reductions import REDUCTIONS
from simstudy.papers import taillardat

KINDS["residuals"] = "simstudy.papers.garch_residuals.Residuals"
REDUCTIONS.update(taillardat.REDUCTIONS)
