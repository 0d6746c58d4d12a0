"""Search strategies, and what you need to write one. Each built-in is one module that names its `STRATEGY`."""

from phasesearch.search.interface import Evaluation, Strategy
from phasesearch.search.space import PhaseSpace

__all__ = ["Evaluation", "PhaseSpace", "Strategy"]
