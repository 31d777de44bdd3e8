"""Closed-form equations for filled tubes: pure functions of numbers or arrays, in N, mm and MPa.

Strengths are nominal, with no resistance or partial factors. Compression is positive.
"""

from fe_driver.design.predictions import equations_for, predict

__all__ = ["equations_for", "predict"]
