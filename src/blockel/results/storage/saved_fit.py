"""Write a fit's parts to a file, and read them back."""

import os
from importlib.metadata import version
from pathlib import Path

from blockel.errors import BlockelError, InputError
from blockel.methods import get_method
from blockel.results import files
from blockel.results.band_tables import Bands
from blockel.results.coefficients import Coefficients
from blockel.results.named_fit import NamedFit
from blockel.results.storage import (
    archive,
    columns_record,
    core_record,
    design_record,
    inference_record,
    pooled_record,
)
from blockel.results.storage.record import Record
from blockel.wording import printable, quote, warn

SUFFIX = ".blockel"
LONGEST_REASON = 300


def write(path: str | os.PathLike[str], coefficients: Coefficients, bands: Bands) -> None:
    target, model = check_target(path), coefficients.model
    if (piece := design_record.unsafe_piece(model.design)) is not None:
        warn(
            f"The formula uses {quote(piece)}, which is not known to be safe, so this file will "
            "open only with blockel.load(path, trust=True). To avoid that, compute the term as a "
            "column of the data."
        )
    # An old pickle may hold the results of a method that has since changed under the same name.
    fit = getattr(model.panel_fit, "inner", model.panel_fit)
    if get_method(fit.method).whitens and "whitening" not in fit.solver_state():
        coefficients, bands = Coefficients(model), Bands(model)
    content = {
        "blockel": version("blockel"),
        "notes": list(model.notes),
        "fit": core_record.to_record(fit),
        "design": design_record.to_record(model.design),
        "columns": columns_record.to_record(model.design, model.panel_fit),
        "pooled": pooled_record.to_record(model),
        "inference": inference_record.to_record(coefficients, bands),
    }
    with files.replacing(target) as file:
        archive.write(file, content)


def read(path: str | os.PathLike[str], trust: bool) -> tuple[Coefficients, Bands]:
    source = files.as_path(path)
    try:
        if not os.path.isfile(source):
            raise InputError("it is a folder" if os.path.isdir(source) else "there is no such file")
        return _parts(Record(archive.read(source)), trust)
    except MemoryError:
        raise
    # zipfile, json, numpy and pandas each have their own errors for damaged input.
    except Exception as error:
        raise InputError(f"Cannot load {str(source)!r}: {_reason(error)}.") from error


def _parts(content: Record, trust: bool) -> tuple[Coefficients, Bands]:
    panel_fit = core_record.from_record(content.record("fit"))
    columns = content.record("columns") if content.optional("columns", dict) else None
    panel_fit = columns_record.wrapped(columns, panel_fit) if columns else panel_fit
    design = design_record.from_record(content.record("design"), panel_fit)
    design = columns_record.with_words(columns, design) if columns else design
    if (piece := design_record.unsafe_piece(design)) is None:
        design_record.check_constants(design)
    elif not trust:
        raise InputError(
            f"its formula uses {quote(piece)}, which is not known to be safe, and predicting would "
            "run it as Python. If you trust the file's author, pass trust=True, or --trust"
        )
    if content.optional("pooled", dict):
        design, panel_fit = pooled_record.pooled(content.record("pooled"), design, panel_fit)
    model = NamedFit(design, panel_fit, content.each("notes", str))
    coefficients, bands = Coefficients(model), Bands(model)
    # Another version may have corrected its inference, and old and new results must not mix.
    if content.get("blockel", str) == version("blockel"):
        inference_record.restore(content.record("inference"), coefficients, bands)
    return coefficients, bands


def _reason(error: Exception) -> str:
    if isinstance(error, PermissionError):
        return "permission is denied"
    text = printable(str(error)[:LONGEST_REASON]).rstrip(".")
    return text if isinstance(error, BlockelError) else f"it is damaged ({text})"


def check_target(path: str | os.PathLike[str]) -> Path:
    """Any name will do, but a slip must not replace a data file."""
    target = files.check_target(path, suffixes=None)
    if os.path.exists(target) and target.suffix.lower() != SUFFIX and target.stat().st_size > 0:
        is_fit = os.access(target, os.R_OK) and archive.starts_like_one(target)
        if not is_fit:
            raise InputError(
                f"Cannot write {str(target)!r}: it exists, and is not a saved fit. "
                f"Choose another name, such as one that ends in {SUFFIX}."
            )
    return target
