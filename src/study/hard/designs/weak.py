"""Many columns and a weak signal."""

from study.hard.designs import many_columns

KIND = "rivals"
PAPER = True
CASES = {
    f"{columns}, {signal}": many_columns.CASES[f"{columns}, Gaussian, {signal}"]
    for columns in ("18 normal", "10 skewed")
    for signal in ("weak line", "slight bend")
}
