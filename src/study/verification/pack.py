"""`results.zip`: the summaries, figures and provenance from which the paper can be typeset.

It holds no shard and no receipt, so no build and no `verify` can take it for results of their own.
"""

import csv
import io
import json
import zipfile
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import chdir, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from study import lineage
from study.article import colophon
from study.article import numbers as numbers_file
from study.build import receipts
from study.build.fingerprint import SourceTree
from study.build.freshness import SOURCE, upstream_receipts
from study.build.options import DEFAULTS
from study.build.shards import PARTS
from study.errors import StudyError
from study.figures.catalogue import Figure, every_figure
from study.provenance import checksum

FILE, _MANIFEST = "results.zip", "manifest.json"
# These change no result of the paper.
_OTHER_SETTINGS = ("calibration", "hard_calibration", "verify")


def write(results: Path, output: Path) -> None:
    """Pack a finished build. Equal builds give equal bytes."""
    content = numbers_file.read(results / "numbers.json")
    made = {path: origin for path, origin in content["files"].items() if origin["rule"] != "render"}
    members = {
        _MANIFEST: json.dumps(_manifest(results, content), indent=1).encode(),
        **{path: Path(path).read_bytes() for path in made if not _is_large(path)},
        **dict(_plotted_rows(results, content)),
    }
    for path in results.glob("provenance/*.json"):
        is_record = not path.name.endswith(receipts.SUFFIX)
        if is_record and json.loads(path.read_bytes())["outputs"].keys() <= made.keys():
            members[path.as_posix()] = path.read_bytes()
    with zipfile.ZipFile(output, "w") as archive:
        for name in sorted(members):
            archive.writestr(zipfile.ZipInfo(name), members[name], zipfile.ZIP_DEFLATED, 9)


class Pack:
    """An unpacked copy. Under `root`, each file has the path that it had in the build."""

    def __init__(self, root: Path) -> None:
        self.root = root
        self.manifest = json.loads((root / _MANIFEST).read_bytes())
        self.configuration = self.manifest["configuration"]
        self.results = root / "results" / self.configuration["name"]

    def settings_now(self) -> dict[str, Any]:
        """The configuration that the same files and options give in the working tree."""
        from study.build.configuration import reread  # `recompute` runs without its packages.

        return reread(self.manifest["recipe"])

    def changed_settings(self) -> str:
        """The keys that bear on these results, and differ in the working tree."""
        sides = self.configuration, self.settings_now()
        return receipts.changed_keys(
            *({key: side[key] for key in side if key not in _OTHER_SETTINGS} for side in sides)
        )

    def changed_sources(self) -> list[str]:
        """The modules, packages and data files that made these results, and differ now."""
        then, now = (
            self.manifest["sources"],
            _sources(self.manifest["steps"], self.manifest["data"]),
        )
        return [name for name in {**then, **now} if then.get(name) != now.get(name)]

    def render(
        self,
        config: Mapping[str, Any],
        content: Mapping[str, Any],
        folder: Path,
        may_move: bool = False,
        **options: Any,
    ) -> dict[str, Any]:
        """Fill the working tree's templates, into `folder`, and return the numbers.

        The paired errors come from `content`, the shipped numbers, unless replications were added.
        With `may_move`, a number keeps that error even if new rows have moved it.
        """
        from study.article.render import write_manuscript

        numbers, commit = folder.resolve() / "numbers.json", colophon.commit()
        records = sorted(self.results.glob("provenance/*.json"))
        numbers.parent.mkdir(parents=True, exist_ok=True)
        with chdir(self.root):
            entries = (*content["numbers"], *content.get("evidence", []))
            parts = (part for entry in entries for part in lineage.parts(entry))
            options["known"] = [{**part, "may_move": may_move} for part in parts]
            write_manuscript(
                config, "manuscript", self.results, numbers, commit, records, **options
            )
        return numbers_file.read(numbers)


@contextmanager
def opened(folder: Path) -> Iterator[Pack]:
    """The pack in a folder of shipped files, or else the results of the build in that folder."""
    with TemporaryDirectory() as temporary:
        root, path = Path(temporary).resolve(), folder / FILE
        if (folder / "provenance").is_dir():
            write(folder, path := root / FILE)
        try:
            with zipfile.ZipFile(path) as archive:
                archive.extractall(root)
        except (OSError, zipfile.BadZipFile) as error:
            raise StudyError(
                f"The shipped results cannot be read from {path}: {error}. "
                "Restore the file with git, or make it with ./run update_expected"
            ) from None
        for name in ("manuscript", "data"):
            (root / name).symlink_to(Path(name).resolve())
        yield Pack(root)


def _manifest(results: Path, content: Mapping[str, Any]) -> dict[str, Any]:
    found = [receipt for _, receipt in upstream_receipts(results / "numbers.json") if receipt]
    rendering = found[0].task if found else {}
    steps = sorted({tuple(receipt.task["modules"]) for receipt in found[1:]})
    inputs = {name for receipt in found[1:] for name in receipt.inputs}
    data = sorted(name for name in inputs if not Path(name).is_relative_to(results))
    defaults = {"files": [DEFAULTS], "overrides": {}}
    return {
        "commit": rendering.get("arguments", {}).get("commit", "unknown"),
        "versions": colophon.versions(),
        "configuration": content["configuration"],
        "recipe": rendering.get("watch", {}).get("configured", defaults),
        "steps": steps,
        "data": data,
        "sources": _sources(steps, data),
    }


def _sources(steps: list[Any], data: list[str]) -> dict[str, str | None]:
    code = SourceTree(SOURCE)
    parts = {name: digest for modules in steps for name, digest in code.parts(*modules).items()}
    return {**parts, **{path: receipts.checksum_if_there(path) for path in data}}


def _is_large(path: str) -> bool:
    """The paper prints nothing from such a file, and plots only a few of its rows."""
    return path.endswith("replications.csv") or PARTS in path


def _plotted_rows(results: Path, content: Mapping[str, Any]) -> Iterator[tuple[str, bytes]]:
    """Each large file with all but its plotted rows emptied, so that they keep their lines."""
    readers: dict[Path, list[Figure]] = defaultdict(list)
    for name, figure in every_figure().items():
        if (results / f"figures/{name}.pdf").as_posix() in content["files"]:
            for file in filter(_is_large, figure.inputs.values()):
                readers[results / file].append(figure)
    for path, figures in readers.items():
        with path.open(newline="", encoding="utf-8") as table:
            reader = csv.DictReader(table)
            header = reader.fieldnames or ()
            columns = [key for key in header if any(key in (f.columns or header) for f in figures)]
            rows = [{key: row[key] for key in columns} for row in reader]
        plotted = {id(row) for f in figures for row in f.rows(rows, content["configuration"])}
        writer = csv.DictWriter(text := io.StringIO(), columns, lineterminator="\n")
        writer.writeheader()
        writer.writerows(row if id(row) in plotted else {} for row in rows)
        yield path.as_posix(), text.getvalue().encode()


def require_unaltered(pack: Pack, content: Mapping[str, Any]) -> None:
    """Raise StudyError unless the pack's files are those that `numbers.json` was made from."""
    for name, origin in content["files"].items():
        path = pack.root / name
        is_whole = origin["rule"] != "render" and not _is_large(name)
        if is_whole and (not path.exists() or checksum(path) != origin["sha256"]):
            raise StudyError(
                f"In {FILE}, {name} is not the file that the shipped numbers were made from. "
                "Restore data/expected with git, or make it anew with ./run update_expected"
            )
