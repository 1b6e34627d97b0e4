"""Refuse a configuration file that YAML would read as something other than what was typed."""

import re
from collections.abc import Iterator
from pathlib import Path

import yaml

from study.errors import StudyError

# YAML 1.1 reads 050 in base 8, and 1:30 in base 60.
_OTHER_BASE = re.compile(r"[-+]?(0[\d_]+|[\d_]+(:\d+)+(\.\d*)?)")


def check(file: str | Path) -> None:
    """Raise StudyError, with the file and the line, unless the file means what it says."""
    try:
        root = yaml.compose(Path(file).read_text(encoding="utf-8"), yaml.SafeLoader)
    except OSError as error:
        known = ", ".join(sorted(map(str, Path("config").glob("*.yaml"))))
        raise StudyError(
            f"The configuration file {file} cannot be read: {error.strerror}. There are: {known}. "
            "A target goes before --configfile."
        ) from None
    except UnicodeDecodeError as error:
        line = error.object[: error.start].count(b"\n") + 1
        raise StudyError(f"{file}:{line}: this line is not UTF-8. Save the file so.") from None
    except yaml.YAMLError as error:
        raise StudyError(f"{file} is not valid YAML: {error}") from None
    if not isinstance(root, yaml.MappingNode):
        raise StudyError(f"{file} must hold keys with values, such as `name: mine`.")
    if problems := [f"{file}:{node.start_mark.line + 1}: {why}" for node, why in _misread(root)]:
        raise StudyError("\n".join(dict.fromkeys(problems)))


def _misread(node: yaml.Node, path: str = "") -> Iterator[tuple[yaml.Node, str]]:
    if isinstance(node, yaml.MappingNode):
        seen = set()
        for key, value in node.value:
            name = f"{path}.{key.value}".removeprefix(".")
            if name in seen:
                yield key, f"`{name}` is given twice, which would drop the first. Join them."
            seen.add(name)
            yield from _misread(value, name)
    elif isinstance(node, yaml.SequenceNode):
        for item in node.value:
            yield from _misread(item, path)
    elif node.tag.endswith((":int", ":float")) and _OTHER_BASE.fullmatch(node.value):
        read = yaml.safe_load(node.value)
        yield node, f"`{path}`: {node.value} would be read as {read}. Write a plain number."
