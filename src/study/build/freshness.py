"""Check a finished build against the checkout as it is now, without building."""

from collections.abc import Iterator
from functools import cache
from pathlib import Path

from study.build import receipts
from study.build.fingerprint import SourceTree
from study.errors import StudyError

SOURCE = Path(__file__).parents[2]


def staleness(*results: Path) -> str | None:
    """Why these files, which lie at the top of a results folder, are out of date, if they are."""
    objection = next(_objections(results), None)
    return objection and f"The last build is out of date. {objection}. Build again, with ./run"


def require_fresh(*results: Path) -> None:
    """Raise StudyError if the files are out of date."""
    if message := staleness(*results):
        raise StudyError(message)


def upstream_receipts(*results: Path) -> Iterator[tuple[str, receipts.Receipt | None]]:
    """These files and every result that they were made from, each with its receipt."""
    folder = results[0].parent
    pending = [path.as_posix() for path in results]
    seen = set(pending)
    while pending:
        file = pending.pop()
        yield file, (receipt := receipts.read(file))
        inputs = receipt.inputs if receipt else ()
        upstream = {name for name in inputs if Path(name).is_relative_to(folder)} - seen
        seen |= upstream
        pending += sorted(upstream)


def _objections(results: tuple[Path, ...]) -> Iterator[str]:
    code, current = SourceTree(SOURCE), cache(receipts.checksum_if_there)
    for file, receipt in upstream_receipts(*results):
        if receipt is None:
            yield f"{file} has no receipt"
            continue
        task = {**receipt.task, "code": code.fingerprint(*receipt.task["modules"])}
        if objection := receipts.objection(file, task, receipt.inputs, current):
            yield f"{file}: {objection}"
        if isinstance(watch := task["watch"], dict) and "configured" in watch:
            # It loads the paper's packages, which the other commands can do without.
            from study.build.configuration import reread

            used, now = task["arguments"]["config"], reread(watch["configured"])
            if names := receipts.changed_keys(used, now):
                yield f"In the configuration, {names} changed"
