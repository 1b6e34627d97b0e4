"""What was asked of a fit."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from blockel import limits, options
from blockel.design.formula import Formula
from blockel.errors import InputError
from blockel.estimation.families import FAMILIES, Family, get_family
from blockel.estimation.links import LINKS
from blockel.estimation.selection import BASIS_SIZES

if TYPE_CHECKING:
    from blockel.arrays import PanelFit

QUADRATIC_BASIS = 3


@dataclass(frozen=True)
class Spec:
    """All but the data, so that a refit does as the fit did. None leaves a choice to the method.

    `criterion` is None only in a fit from the first release, which did not keep it.
    """

    formula: Formula
    family: Family
    corr: str | None
    method: str
    basis_sizes: tuple[int, ...] | None
    criterion: str | None
    is_timed: bool

    def __post_init__(self) -> None:
        if self.corr in options.TIMED_CORRELATIONS and not self.is_timed:
            raise InputError(
                f"The {self.corr} correlation needs the column of visit times (time=, or --time). "
                "Without it the result would depend on the order of the rows."
            )

    @classmethod
    def checked(cls, formula: Formula, is_timed: bool, **given: Any) -> "Spec":
        """From the arguments of `blockel.fit`."""

        def chosen(name: str, option: str, choices: Iterable[str]) -> Any:
            is_open = given[name] is None and name in ("link", "corr")
            return None if is_open else options.choose(option, given[name], list(choices))

        return cls(
            formula,
            get_family(chosen("family", "family", FAMILIES), chosen("link", "link", LINKS)),
            chosen("corr", "correlation", options.CORRELATIONS),
            chosen("method", "method", options.METHODS),
            _basis_sizes(given["basis_size"]),
            chosen("criterion", "criterion", options.CRITERIA),
            is_timed,
        )

    @classmethod
    def of_stored(
        cls, formula: Formula, fit: "PanelFit", time: str | None, sizes: Any, criterion: str | None
    ) -> "Spec":
        """For a fit that was stored with no more than this."""
        sizes = sizes if criterion else [curve.basis_size for curve in fit.curves] or None
        outcome, basis = get_family(fit.family, fit.link), (_basis_sizes(sizes), criterion)
        return cls(formula, outcome, fit.corr, fit.method, *basis, time is not None)

    @property
    def smallest_basis(self) -> int:
        return (
            QUADRATIC_BASIS if self.method == "gee-poly" else min(self.basis_sizes or BASIS_SIZES)
        )

    @property
    def arguments(self) -> dict[str, Any]:
        """For `blockel.arrays.fit_panel`."""
        return {
            "family": self.family.name,
            "link": self.family.link,
            "corr": self.corr,
            "method": self.method,
            "basis_size": self.basis_sizes,
            "criterion": self.criterion or "bic",
            "ordered": self.is_timed,
        }


def _basis_sizes(basis_size: Any) -> tuple[int, ...] | None:
    if basis_size is None:
        return None
    is_list = isinstance(basis_size, Iterable) and not isinstance(basis_size, str)
    sizes = list(basis_size) if is_list else [basis_size]
    if not sizes:
        raise InputError("basis_size is an empty list. Leave it out to have it chosen.")
    return tuple(options.check_count("The basis size", k, 2, limits.BASIS_SIZE) for k in sizes)
