"""The Python client of fitserve: pandas and NumPy in and out."""

from fitserve._client import Client
from fitserve._connection import FitserveError, Tls
from fitserve._jobs import FitserveWarning
from fitserve._optimize import Objective
from fitserve._results import Evaluation, leaderboard
from fitserve._studies import Study

__all__ = ["Client", "Evaluation", "FitserveError", "FitserveWarning", "Objective", "Study", "Tls", "leaderboard"]
