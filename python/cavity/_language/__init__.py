"""The modelling language. It only builds a graph, and reads that graph's result by the user's names.

Each module uses only those before it: labels, values, assembly, conversions, operations, indexing, expression,
functions, reals, discrete, statements, sampling, marginals, runs, predictions, fit and model.
"""

from .expression import Expression
from .fit import ModelFit
from .functions import apply
from .marginals import Marginals
from .model import Model
from .statements import Censored

__all__ = ["Censored", "Expression", "Marginals", "Model", "ModelFit", "apply"]
