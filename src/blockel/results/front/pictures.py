"""The plots and the report of a fit. Code that draws is loaded when it is first needed."""

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from blockel import options
from blockel.results import files
from blockel.results.band_tables import Bands
from blockel.results.choice import find_pieces
from blockel.results.coefficients import Coefficients
from blockel.results.named_fit import Hypothesis, NamedFit

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Pictures:
    _model: NamedFit
    _coefficients: Coefficients
    _bands: Bands

    def plot(
        self,
        level: float = 0.95,
        resamples: int = 200,
        seed: int = 0,
        at: str = "mean",
        ax: "Axes | None" = None,
        *,
        curve: int | str | None = None,
        group: Any = None,
        minus: Any = None,
    ) -> "Figure":
        """Draw the curve with the bands of `band`, over a rug of the data's index values.

        The linear columns are held at their means, unless `at` is "zero". Like the other plots
        it draws on `ax`, or else on a new figure, and returns the figure. Each curve has a panel,
        which its groups share. `curve`, `group` and `minus` choose as they do for `band`.

        Examples
        --------
        >>> fit.plot().savefig("curve.pdf")
        """
        from blockel.results import figures

        pieces = find_pieces(self._model.curves, curve, group, minus)
        return readable(figures.curves(self._bands, level, resamples, seed, at, pieces, ax), ax)

    def plot_profile(
        self, terms: Sequence[str] | None = None, level: float = 0.95, ax: "Axes | None" = None
    ) -> "Figure":
        """Draw `profile` for some terms, or for all. With `ax`, name one term.

        Examples
        --------
        >>> len(fit.plot_profile().axes)
        3
        """
        from blockel.results import figures

        return readable(figures.profiles(self._coefficients, terms, level, ax), ax)

    def plot_region(
        self, first: str, second: str, level: float = 0.95, ax: "Axes | None" = None
    ) -> "Figure":
        """Draw `region`, with the Wald ellipse for comparison.

        Examples
        --------
        >>> fit.plot_region("base", "age").axes[0].get_xlabel()
        'base'
        """
        from blockel.results import figures

        return readable(figures.region(self._coefficients, first, second, level, ax), ax)

    def plot_weights(self, hypothesis: Hypothesis, ax: "Axes | None" = None) -> "Figure":
        """Draw `weights` in order of size, and name the most extreme subjects.

        Examples
        --------
        >>> fit.plot_weights("trt").axes[0].get_title()
        'Weights under trt[T.progabide] = 0'
        """
        from blockel.results import figures

        return readable(figures.weights(self._coefficients, hypothesis, ax), ax)

    def plot_means(
        self,
        column: str,
        by: str | None = None,
        values: Sequence[Any] | None = None,
        level: float = 0.95,
        ax: "Axes | None" = None,
        *,
        data: Any = None,
        population: bool = False,
    ) -> "Figure":
        """Draw `means`: a line with bands for a number, and points with intervals for a factor.

        The line is dotted, or the point hollow, where over 5% of the rows are `outside`.

        Examples
        --------
        >>> fit.plot_means("period", by="trt").axes[0].get_ylabel()
        'adjusted mean of y'
        """
        from blockel.results import figures

        level = options.check_level(level)
        drawn = figures.means(self._model, column, by, values, level, data, ax, population)
        return readable(drawn, ax)

    def plot_checks(self) -> "Figure":
        """Draw `binned_residuals`, `correlation_by_lag` and `influence`, in one figure.

        Unless the response is binary, the rows' own residuals are drawn behind the bins.

        Examples
        --------
        >>> [ax.get_xlabel() for ax in fit.plot_checks().axes]
        ['fitted mean', 'period', 'lag in period', 'subjects, in order of influence']
        """
        from blockel.results import figures

        return readable(figures.checks(self._model.copies[0]))

    def report(
        self,
        path: str | os.PathLike[str],
        level: float = 0.95,
        resamples: int = 200,
        seed: int = 0,
        *,
        origin: Mapping[str, str] | None = None,
        notes: Sequence[str] = (),
        minus: Any = None,
        exponentiate: bool = False,
        title: str | None = None,
        labels: Mapping[str, str] | None = None,
        units: Mapping[str, str] | None = None,
        arm: str | None = None,
    ) -> None:
        """Write one self-contained HTML page for a reader, to be read on any screen or printed.

        It opens with what was studied, whether the fit is sound, and the main findings. It ends
        with a paragraph of methods.

        Parameters
        ----------
        path : str or path
            It ends in .html.
        level, resamples, seed
            As for `band`.
        origin : dict, optional
            Further rows for the table of how the page was made.
        notes : list of str
            Further warnings about the data.
        minus : optional
            The level with whose curve the other groups' are compared. By default the first.
        exponentiate : bool
            As for `summary`.
        title : str, optional
            By default it names the response and what it is compared by.
        labels, units : dict, optional
            By column. They replace those in ``data.attrs["labels"]``, which `read_table` takes
            from the file. A label may end in a common unit, as "Weight (kg)" does.
        arm : str, optional
            The factor whose groups are compared first, or "none". By default it is the ``by`` of a
            curve, or has a name such as arm or treatment, or is the first that is fixed within
            subjects.

        Examples
        --------
        >>> fit.report("epil.html", labels={"y": "seizures in two weeks", "trt": "treatment"})
        """
        from blockel.results import page

        target = files.check_target(path)
        shown = level, resamples, seed, origin or {}, notes, minus, exponentiate
        asked = page.Options(*shown, title, labels, units, arm)
        text = page.page(self._coefficients, self._bands, asked)
        files.write(target, text.encode(errors="backslashreplace"))


def readable(figure: "Figure", ax: "Axes | None" = None) -> "Figure":
    from blockel.display import fonts

    fonts.warn_of_unreadable(ax or figure)
    return figure
