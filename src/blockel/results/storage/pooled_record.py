"""The copies of a pooled fit as plain data. The first is stored as an ordinary fit."""

from dataclasses import replace
from typing import Any

import numpy as np

from blockel.arrays import PanelFit
from blockel.design.build import Design
from blockel.features.imputation.pooled_fit import PooledFit
from blockel.features.imputation.record import Drawn, Imputed
from blockel.results.named_fit import NamedFit
from blockel.results.storage import core_record, design_record
from blockel.results.storage.record import Record, require


def to_record(model: NamedFit) -> dict[str, Any] | None:
    if not (imputed := model.design.imputed):
        return None
    others = [
        {"fit": core_record.to_record(copy.panel_fit), "rows": design_record.frame_record(frame)}
        for copy, frame in zip(model.copies[1:], imputed.frames[1:], strict=True)
    ]
    columns = [column._asdict() for column in imputed.columns]
    return {"source": imputed.source, "worth": imputed.worth, "columns": columns, "others": others}


def pooled(record: Record, design: Design, first: PanelFit) -> tuple[Design, Any]:
    others = record.records("others")
    fits = [first, *(core_record.from_record(each.record("fit")) for each in others)]
    shapes = {_shape(fit) for fit in fits}
    require(others and len(shapes) == 1 and design.frame is not None, "the copies do not match")
    frames: list[Any] = [design.frame]
    frames += [design_record.frame_of(each.record("rows"), design) for each in others]
    columns = [
        Drawn(
            each.get("name", str),
            each.get("unit", str),
            each.integer("missing"),
            each.integer("censored"),
            each.number("error", 0),
            each.array("observed", None),
            each.array("draws", len(fits), None),
            each.each("levels", str),
        )
        for each in record.records("columns")
    ]
    worth = record.number("worth", 1.5)
    imputed = Imputed(frames, columns, worth, record.optional("source", str))
    return replace(design, imputed=imputed), PooledFit(fits, worth)


def _shape(fit: PanelFit) -> tuple[Any, ...]:
    panel = fit.panel
    curves = [(term.width, term.levels, term.shape) for term in panel.curves]
    rows = np.append(panel.starts, panel.order).tobytes()
    return fit.family, fit.link, fit.method, panel.linear.shape, rows, *curves
