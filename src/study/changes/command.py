"""Choose the two versions to compare, and write what changed between them."""

import shutil
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from study.build import configuration, receipts
from study.build.options import DEFAULTS
from study.changes import history, versions
from study.changes.document import write_marked_up
from study.changes.report import Changes
from study.changes.versions import Recipe, Version
from study.errors import StudyError

_MOST_SHOWN = 10


def diff(
    revision: str | None,
    name: str,
    configfiles: Sequence[str] = (),
    rebuild: bool = False,
    cores: str = "all",
) -> str:
    """Compare the working tree's paper with a revision's, or with the shipped one.

    Writes to `results/<name>/diff/`, and returns the head of the list. `configfiles`, if there are
    any, give the name; otherwise the last build of that name gives the configuration.
    """
    if rebuild and revision is None:
        raise StudyError("--rebuild needs a revision to build.")
    commit = None if revision is None else history.resolve(revision)
    name, recipe = _configured(name, configfiles)
    if not commit and not versions.is_shipped(name):
        raise StudyError(
            f"No paper is shipped for the configuration '{name}'. Name a revision to compare "
            "with, such as HEAD, or ship one with ./run update_expected"
        )
    folder = Path("results", name, "diff")
    with TemporaryDirectory() as temporary:
        scratch = Path(temporary)
        new = _new(name, recipe, commit, cores, scratch / "new")
        checkout = history.export(commit, scratch / "revision") if commit else Path()
        if commit and (rebuild or not versions.is_shipped(name, checkout)):
            old = versions.built_at(commit, checkout, name, recipe, cores)
        else:
            old = versions.shipped(name, checkout, commit, scratch / "old")
        changes = Changes(old, new)
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        (folder / "changes.txt").write_text(changes.text() + "\n", encoding="utf-8")
        marked = "The marked-up paper needs latexdiff. `./run diff` installs it, or says how."
        if shutil.which("latexdiff"):
            shortfall = write_marked_up(old, new, folder / "paper.pdf")
            marked = f"The marked-up paper: {folder}/paper.pdf\n{shortfall}"
    return f"{changes.text(_MOST_SHOWN)}\n\nThe whole list: {folder}/changes.txt\n{marked}".rstrip()


def _configured(name: str, configfiles: Sequence[str]) -> tuple[str, Recipe]:
    if missing := [file for file in configfiles if not Path(file).is_file()]:
        raise StudyError(f"The configuration file {missing[0]} does not exist.")
    recipe = configuration.recipe([DEFAULTS, *configfiles], {})
    if not configfiles and (receipt := receipts.read(f"results/{name}/numbers.json")):
        recipe = receipt.task["watch"]["configured"]
    named = configuration.reread(recipe)["name"]
    if not configfiles and named != name:
        raise StudyError(f"No build is named '{name}'. Give its file with --configfile.")
    return named, recipe


def _new(name: str, recipe: Recipe, commit: str | None, cores: str, scratch: Path) -> Version:
    """The working tree's paper. A checkout that was never built starts no simulation unasked."""
    if Path("results", name, "provenance").is_dir() or not versions.is_shipped(name):
        return versions.built_here(name, recipe, cores)
    if not commit:
        raise StudyError(
            f"results/{name} is not built, so there is nothing to compare with the shipped paper. "
            "Build it with ./run, or name a revision."
        )
    version = versions.shipped(name, Path(), None, scratch)
    caveat = f"results/{name} is not built, so edits since the paper was shipped are left out."
    return version._replace(caveat=f"{caveat} {version.caveat}".strip())
