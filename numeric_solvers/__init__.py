"""Plain NumPy solvers for nonconvex-nonconcave saddle problems.

This package is written from the paper and imports nothing from `pepcert`, so that each can test
the other.
"""

from numeric_solvers.baselines import Alm, CegPlus, Saga
from numeric_solvers.coupled import CoupledNcPdhg, CoupledProblem
from numeric_solvers.data import Dataset, read_dataset
from numeric_solvers.errors import DataError, ParameterError
from numeric_solvers.primal_dual import FailedVariant, NcPdhg, NcSpdhg
from numeric_solvers.problem import SaddleProblem
from numeric_solvers.pure_cd import NcPureCd, nc_pure_cd_rule
from numeric_solvers.regression import least_squares, relu_perceptron, sigmoid_regression
from numeric_solvers.rules import Steps, nc_pdhg_rule, nc_spdhg_rule
from numeric_solvers.running import Record, Run, solve
from numeric_solvers.sharp import closed_form_decrease, sharp_decrease, sharp_rule

__all__ = [
    "Alm",
    "CegPlus",
    "CoupledNcPdhg",
    "CoupledProblem",
    "DataError",
    "Dataset",
    "FailedVariant",
    "NcPdhg",
    "NcPureCd",
    "NcSpdhg",
    "ParameterError",
    "Record",
    "Run",
    "SaddleProblem",
    "Saga",
    "Steps",
    "closed_form_decrease",
    "least_squares",
    "nc_pdhg_rule",
    "nc_pure_cd_rule",
    "nc_spdhg_rule",
    "read_dataset",
    "relu_perceptron",
    "sharp_decrease",
    "sharp_rule",
    "sigmoid_regression",
    "solve",
]
