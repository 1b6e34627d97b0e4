"""The command's arguments and help. It loads no numerical code, so that --help is quick."""

import argparse
from collections.abc import Sequence
from typing import Any

from blockel import examples, options

DESCRIPTION = """\
Fit link(E y) = x'beta + eta(z'alpha) to longitudinal data, where eta is a smooth
curve, with intervals by block empirical likelihood."""
EPILOG = """\
example, on bundled data:
  blockel fit example:epil --formula "y ~ trt + base + age + si(period)" \\
      --groups subject --time period --family poisson --report epil.html

exit status: 0 for a result, 1 for a fit that failed, 2 for bad input"""
TABLE_FORMATS = ".tex, .md, .csv or .xlsx"
TRUST = "run a saved formula that is not known to be safe; only if you trust its author"


def _sizes(text: str) -> list[int]:
    try:
        return [int(size) for size in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not like 8 or 6,8,10") from None


def build_parser() -> argparse.ArgumentParser:
    shared: dict[str, Any] = {
        "description": DESCRIPTION,
        "epilog": EPILOG,
        "formatter_class": argparse.RawDescriptionHelpFormatter,
        "allow_abbrev": False,
    }
    parser = argparse.ArgumentParser(prog="blockel", **shared)
    parser.add_argument("--version", action="store_true", help="print the version")
    commands = parser.add_subparsers(dest="command", title="commands")
    fit = commands.add_parser(
        "fit",
        help="fit a model to a data file (see blockel fit --help)",
        usage="blockel fit FILE --formula F --groups A[,B] [--time T] [options]",
        **shared,
    )
    _add_model(fit)
    _add_outputs(fit)
    _add_answers(fit)
    _add_reading(fit)
    for name, add_arguments, purpose in (
        (
            "predict",
            _add_predict,
            "predict means or new responses, with intervals, from a saved fit",
        ),
        ("compare", _add_compare, "compare saved fits by their deviance on held-out subjects"),
    ):
        about = f"{purpose.capitalize()}."
        add_arguments(
            commands.add_parser(name, help=purpose, description=about, allow_abbrev=False)
        )
    return parser


def _add_model(fit: argparse.ArgumentParser) -> None:
    fit.add_argument(
        "file",
        metavar="FILE",
        help="CSV, TSV, a workbook, Stata, SAS, SPSS, R or Parquet, with one row for each visit; "
        f"or example:NAME for one of {', '.join(examples.NAMES)}",
    )

    add = fit.add_argument_group("model").add_argument
    add(
        "--formula",
        required=True,
        metavar="F",
        help="such as 'y ~ x1 + x2 + si(z1, z2)', where si(...) holds the index columns; "
        "add more si(...) for more curves, or write si(t, by=arm) for one in each group; "
        "without any, the model is linear. For many columns there are cols('pcb*'), select(...), "
        "si(..., shrink='lasso'), si(..., signs='same'), lag(x, 2) and si(lags(x, 0, 12))",
    )
    add(
        "--groups",
        required=True,
        metavar="A[,B]",
        help="the columns that identify a subject, or none if each row is its own",
    )
    add("--time", metavar="T", help="the column of visit times: numbers or dates")
    add("--family", default="gaussian", help=_choices(options.FAMILIES, "gaussian"))
    add("--link", help="for binomial: " + _choices(("logit", "probit", "cloglog"), "logit"))
    add(
        "--corr",
        help=_choices(
            options.CORRELATIONS, "exchangeable; with --time ar1, or mixed for uneven visits"
        ),
    )
    add("--weights", metavar="W", help="the column of sampling or inverse-probability weights")
    add(
        "--trials",
        metavar="N",
        help="for binomial: the column of trials, if the response counts successes",
    )
    add(
        "--dropout",
        metavar="TERMS",
        help="weight for dropout, by a logistic model for staying, such as 'C(time) + arm + y'",
    )
    add("--impute", type=int, metavar="M", help="complete the covariates M times, and pool")
    add(
        "--below",
        action="append",
        metavar="X=LIMIT",
        help="values of X under this number or column are non-detects; may be repeated",
    )
    add(
        "--errors",
        action="append",
        metavar="X=SD",
        help="X has a measurement error of this SD; or X=X1,X2 for columns of repeated "
        "measurements; may be repeated",
    )
    add("--imputation", metavar="COLUMN", help="the column that numbers completed copies")
    add("--method", default="stable-bel", help=_choices(options.METHODS, "stable-bel"))
    add(
        "--basis-size",
        type=_sizes,
        metavar="K",
        help="the number of B-splines, or a list such as 6,8,10 (default: chosen from the data)",
    )
    add("--criterion", default="bic", help="chooses K: " + _choices(options.CRITERIA, "bic"))


def _add_outputs(fit: argparse.ArgumentParser) -> None:
    add = fit.add_argument_group("output").add_argument
    add("--level", type=float, default=0.95, help="confidence level (default: 0.95)")
    add("--json", action="store_true", help="print one JSON object in place of the table")
    add("--report", metavar="OUT.html", help="write a self-contained page with tables and plots")
    add("--title", metavar="TEXT", help="the report's title")
    for word, example in (("label", "y='Body weight'"), ("unit", "y=kg")):
        purpose = f"a column's {word} in the report, such as {example}; may be repeated"
        add(f"--{word}", action="append", metavar="COLUMN=TEXT", help=purpose)
    add("--arm", metavar="COLUMN", help="the groups that the report compares first, or none")
    add("--plot", metavar="OUT.pdf", help="draw the curves and their bands: .pdf, .png or .svg")
    add(
        "--curve",
        metavar="C",
        help="the one curve to plot or compare: its label, a column in it, or its position",
    )
    add("--minus", metavar="LEVEL", help="print and draw each group's curve minus this group's")
    add("--resamples", type=int, default=200, metavar="B", help="for the bands (default: 200)")
    add("--seed", type=int, default=0, metavar="S", help="for all draws (default: 0)")
    add("--plot-imputed", metavar="OUT.pdf", help="draw imputed values beside the observed")
    add("--checks", metavar="OUT.pdf", help="draw residuals, correlation by lag and influence")
    add(
        "--table",
        action="append",
        metavar="[KIND=]OUT.tex",
        help=f"write a table as {TABLE_FORMATS}; may be repeated. KIND is coefficients (the "
        "default), effects, means, contrasts, pairs, joint, joint-means, shares, curve-tests, "
        "term-tests, checks, residuals, correlation or influence",
    )
    add("--save", metavar="OUT.blockel", help="keep the fit and its rows, to predict or compare")


def _add_answers(fit: argparse.ArgumentParser) -> None:
    add = fit.add_argument_group("answers").add_argument
    add("--effects", action="store_true", help="average effects, in the response's units")
    add("--per", help="with --effects: each slope per sd, iqr or log of its column")
    add(
        "--population",
        action="store_true",
        help="with --effects, --means or --joint-effect: add the error of having sampled the "
        "subjects",
    )
    add("--means", metavar="COLUMN", help="the adjusted mean along this column")
    add(
        "--by", metavar="COLUMN", help="with --means, or else --pairs: at each value of this column"
    )
    add("--plot-means", metavar="OUT.pdf", help="with --means: draw them")
    add(
        "--contrast",
        action="append",
        metavar="WEIGHTS",
        help="a sum of linear coefficients, such as 'arm[T.b]=1,arm[T.c]=-1'; may be repeated",
    )
    add(
        "--joint-effect",
        nargs="?",
        const="",
        metavar="A[,B]",
        help="the change in the mean when these columns, or all of the index, move together",
    )
    add("--quantiles", metavar="P,Q", help="with --joint-effect: the move (default: 0.25,0.75)")
    add("--shift", type=float, metavar="D", help="with --joint-effect: raise each by D instead")
    add("--plot-joint", metavar="OUT.pdf", help="draw the mean as those columns rise together")
    add("--shares", action="store_true", help="each column's share of a shrunk index")
    add("--plot-shares", metavar="OUT.pdf", help="draw those shares, and how stable they are")
    add("--plot-lags", metavar="OUT.pdf", help="draw the weights by lag, with their band")
    add("--pairs", metavar="FACTOR", help="compare each two levels")
    add("--adjust", help="with --pairs: " + _choices(options.ADJUSTMENTS, "max-t"))
    add(
        "--exponentiate",
        action="store_true",
        help="give coefficients, contrasts and pairs as odds, rate or mean ratios",
    )
    add("--verdicts", action="store_true", help="print what the data say of each assumption")
    add("--curve-tests", action="store_true", help="say in words what the curve tests show")


def _add_predict(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("fit", metavar="SAVED_FIT", help="the file that blockel fit --save wrote")
    add("file", metavar="NEW_FILE", help="rows with the columns on the right of the formula")
    add("--level", type=float, default=0.95, help="confidence level (default: 0.95)")
    add(
        "--interval",
        default="confidence",
        help="confidence, for the mean (the default), or prediction, for a new response",
    )
    add("--history", metavar="FILE", help="the subjects' earlier rows, which narrow a prediction")
    add("--output", metavar="OUT.csv", help=f"write {TABLE_FORMATS}, in place of printing CSV")
    add("--json", action="store_true", help="print one JSON object")
    add("--trust", action="store_true", help=TRUST)
    _add_reading(parser)


def _add_compare(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("fits", nargs="+", metavar="SAVED_FIT", help="two or more files from blockel fit --save")
    add("--folds", type=int, metavar="K", help="the number of folds of subjects (default: 10)")
    add("--seed", type=int, default=0, metavar="S", help="for the folds (default: 0)")
    add("--table", metavar="OUT.tex", help=f"also write the table as {TABLE_FORMATS}")
    add("--json", action="store_true", help="print one JSON object in place of the table")
    add("--trust", action="store_true", help=TRUST)


def _add_reading(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("file, where detection is not enough").add_argument
    add("--sheet", metavar="NAME", help="the worksheet, R data frame, SAS member or file in a zip")
    add("--encoding", metavar="NAME", help="the text encoding, such as cp1250")
    add("--decimal", metavar="MARK", help="the decimal mark: . or ,")
    add(
        "--missing",
        action="append",
        metavar="[COLUMN=]CODES",
        help="codes for a missing value, such as -99,-9 or age=999; may be repeated",
    )


def attach_codes(words: Sequence[str]) -> list[str]:
    """Join --missing to its value, since argparse would take -99,-9 for a flag."""
    joined: list[str] = []
    for word in words:
        if joined[-1:] == ["--missing"] and not word.startswith("--"):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def _choices(names: Sequence[str], default: str) -> str:
    return f"{', '.join(names)} (default: {default})"
