"""formulaic's recipe for the model's columns as plain data: terms, codings and constants."""

from typing import Any

import formulaic
from formulaic.materializers.base import EncodedTermStructure
from formulaic.materializers.types import EvaluatedFactor, ScopedFactor, ScopedTerm
from formulaic.parser.types import Factor, Term

from blockel.results.storage.record import Record
from blockel.results.storage.values import from_plain, to_plain


def term_to_record(term: Term) -> dict[str, Any]:
    return {"factors": [{"code": f.expr, "method": f.eval_method.value} for f in term.factors]}


def term_from_record(record: Record) -> Term:
    factors = record.records("factors")
    return Term(Factor(f.get("code", str), eval_method=f.get("method", str)) for f in factors)


def to_record(recipe: formulaic.ModelSpec) -> dict[str, Any]:
    return {
        "blocks": [_block_to_record(block) for block in recipe.structure or ()],
        "transforms": [
            {"call": call, "constants": to_plain(state)}
            for call, state in sorted(recipe.transform_state.items())
        ],
        "encodings": [
            {"code": code, "kind": kind.value, "state": to_plain(_without_contrasts(state))}
            for code, (kind, state) in sorted(recipe.encoder_state.items())
        ],
    }


def from_record(record: Record) -> formulaic.ModelSpec:
    blocks = [_block_from_record(block) for block in record.records("blocks")]
    return formulaic.ModelSpec(
        formulaic.SimpleFormula([block.term for block in blocks], _ordering="none"),
        na_action="ignore",
        output="numpy",
        structure=blocks,
        transform_state={
            each.get("call", str): dict(from_plain(each.get("constants", dict)))
            for each in record.records("transforms")
        },
        encoder_state={
            each.get("code", str): (
                Factor.Kind(each.get("kind", str)),
                dict(from_plain(each.get("state", dict))),
            )
            for each in record.records("encodings")
        },
    )


def _block_to_record(block: EncodedTermStructure) -> dict[str, Any]:
    """A term's columns are products of its factors, each with or without its reference level."""
    products = [
        {
            "scale": float(product.scale),
            "factors": [{"code": f.factor.expr, "reduced": f.reduced} for f in product.factors],
        }
        for product in block.scoped_terms
    ]
    return {**term_to_record(block.term), "products": products, "columns": list(block.columns)}


def _block_from_record(record: Record) -> EncodedTermStructure:
    term = term_from_record(record)
    factors = {f.expr: EvaluatedFactor(f, values=None) for f in term.factors}  # type: ignore[arg-type]
    products = [
        ScopedTerm(
            (
                ScopedFactor(factors[each.get("code", str)], each.get("reduced", bool))
                for each in product.records("factors")
            ),
            product.number("scale"),
        )
        for product in record.records("products")
    ]
    return EncodedTermStructure(term, products, record.each("columns", str))


def _without_contrasts(state: dict[Any, Any]) -> dict[Any, Any]:
    """formulaic makes a factor's contrasts afresh each time, from the term and the levels."""
    return {
        key: _without_contrasts(value) if isinstance(value, dict) else value
        for key, value in state.items()
        if key != "contrasts"
    }
