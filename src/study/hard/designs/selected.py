"""Selection among many candidates."""

from study.hard.designs import selection

KIND = "rivals"
PAPER = True
CASES = {"confounded": selection.CASES["Gaussian, dose, confounded"]}
