"""Recording an algorithm: ordinary Python arithmetic in, a trace out."""

from pepcert.tracing.problem import Problem
from pepcert.tracing.recorder import Parameter, algorithm
from pepcert.tracing.vectors import Vector

__all__ = ["Parameter", "Problem", "Vector", "algorithm"]
