"""The parameters of each algorithm: `solve(problem, bcd=Bcd(mu=10))`, or `bcd={"mu": 10}`."""

from .allocation import Newton, Pda, Sca
from .routing import Bcd, Fw, Ipm, Ksp

__all__ = ["Bcd", "Fw", "Ipm", "Ksp", "Newton", "Pda", "Sca"]
