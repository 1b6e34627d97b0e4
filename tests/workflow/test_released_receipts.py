"""Receipts that commit caa430f wrote still say what made their results."""

from pathlib import Path

import pytest

from study.build import receipts

RELEASED = Path(__file__).parent / "released/receipts"


@pytest.mark.parametrize("name", ["index_tails.csv", "index_tails.json"])
def test_a_released_receipt_vouches_for_its_result_and_for_no_other_task(name):
    result, current = str(RELEASED / name), receipts.checksum_if_there
    task = receipts.read(result).task
    assert task["function"] == "study.theory.index_tails.write_index_tails"
    assert receipts.objection(result, task, [], current) is None
    assert "the code" in receipts.objection(result, task | {"code": "edited"}, [], current)
    assert "altered" in receipts.objection(result, task, [], lambda _: "another checksum")
