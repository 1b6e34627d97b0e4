import subprocess
import sys

import pytest

from study.build import syntax
from study.build.fingerprint import SourceTree
from study.hard.designs import design_module
from study.simulation.plan import Job

LAZY_PACKAGE = """
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pack.model import fit

def __getattr__(name):
    return getattr(import_module("pack.model"), name)
"""

RESULT = """
class Result:
    kind: Literal["score"]

    def test(self, other: "test") -> "score":
        from pack import tests
        return tests.test(self)

    def score(self):
        def inner():
            import pack.scores

    def plot(self):
        from pack import plots

    def __str__(self):
        from pack import text
"""


def tree(folder, step):
    files = {
        "pack/__init__.py": LAZY_PACKAGE,
        "pack/model.py": "def fit():\n    from pack import plots",
        "pack/plots.py": "import matplotlib",
        "pack/inner/__init__.py": "",
        "pack/inner/near.py": "from . import far",
        "pack/inner/far.py": "from ..inner.near import something",
        "pack/result.py": RESULT,
        "pack/tests.py": "def test(result):\n    return result.score()",
        "pack/scores.py": "",
        "pack/text.py": "",
        "step.py": step,
    }
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return SourceTree(folder)


def test_what_is_kept_between_runs_spares_parsing_and_hides_no_change(tmp_path, monkeypatch):
    source, kept = tmp_path / "src", tmp_path / ".snakemake/modules"
    first = tree(source, "import pack.result, pack.text\nresult.test()").parts("step")
    assert not kept.parent.exists()
    kept.parent.mkdir()
    assert SourceTree(source).parts("step") == first
    with monkeypatch.context() as patch:
        patch.delattr(syntax, "parse")
        assert SourceTree(source).parts("step") == first
    for file in kept.iterdir():
        file.write_bytes(file.read_bytes()[:-3])
    assert SourceTree(source).parts("step") == first

    found = {first["pack.text"]}
    for name, text in {"text.py": "where = __file__", "a.csv": "1", "b.csv": "2"}.items():
        (source / "pack" / name).write_text(text)
        found.add(SourceTree(source).parts("step")["pack.text"])
    assert len(found) == 4


INNER = {"pack", "pack.inner", "pack.inner.near", "pack.inner.far"}


@pytest.mark.parametrize(
    ("step", "reached"),
    [
        ("import os.path, numpy.linalg", {"numpy"}),
        ("import pack.inner.near", INNER),
        ("def run():\n    from pack.inner import far", INNER),
        ("if TYPE_CHECKING:\n    import pack.model", set()),
        ("if TYPE_CHECKING:\n    pass\nelse:\n    import pack", {"pack"}),
        ("import pack", {"pack"}),
        ("from pack import fit", {"pack", "pack.model"}),
        ("import pack as p\ndef run():\n    p.fit()", {"pack", "pack.model"}),
        ("import matplotlib, pack.model", {"pack", "pack.model", "pack.plots", "matplotlib"}),
    ],
)
def test_the_closure_follows_what_may_run(tmp_path, step, reached):
    assert tree(tmp_path, step).closure("step") == {"step", *reached}


@pytest.mark.parametrize(
    ("use", "reached"),
    [
        ("", set()),
        ("score = 'a score'\ndef test(): 'test'", set()),
        ("result.score()", {"pack.scores"}),
        ("getattr(result, 'score')", {"pack.scores"}),
        ("result.test()", {"pack.tests", "pack.scores"}),
        ("def test(result):\n    result.test()", {"pack.tests", "pack.scores"}),
        ("result.plot()", set()),
        ("import matplotlib\nresult.plot()", {"matplotlib", "pack.plots"}),
        ("class A:\n    def _get(self):\n        import numpy\n    b = property(_get)", {"numpy"}),
    ],
)
def test_an_import_in_a_method_counts_if_the_method_is_named(tmp_path, use, reached):
    closure = tree(tmp_path, f"import pack.result\n{use}").closure("step")
    assert closure == {"step", "pack", "pack.result", "pack.text", *reached}


@pytest.mark.parametrize(
    ("edited", "same"),
    [
        ('"""Module."""\n\n# Why.\ndef f(x):\n    """Function."""\n    return (x +\n 1)', True),
        ("if TYPE_CHECKING:\n    import pack\ndef f(x):\n    return x + 1", True),
        ("def f(x):\n    return x + 1.0", False),
        ("def f(x=0):\n    return x + 1", False),
    ],
)
def test_only_what_runs_counts(tmp_path, edited, same):
    before = tree(tmp_path, "def f(x):\n    return x + 1").fingerprint("step")
    assert (tree(tmp_path, edited).fingerprint("step") == before) == same


@pytest.mark.parametrize(
    ("reader", "counts"),
    [("HERE = __file__", True), ("from importlib.resources import files", True), ("", False)],
)
def test_data_count_for_a_module_that_can_find_them(tmp_path, reader, counts):
    def fingerprint(name, text):
        (tmp_path / "pack/data" / name).write_text(text)
        return tree(tmp_path, "import pack.reader").fingerprint("step")

    (tmp_path / "pack/data").mkdir(parents=True)
    (tmp_path / "pack/reader.py").write_text(reader)
    before = fingerprint("table.csv", "1")
    assert fingerprint("README.md", "A note.") == before
    assert (fingerprint("table.csv", "2") != before) == counts


def test_another_version_of_a_package_counts(tmp_path, monkeypatch):
    before = tree(tmp_path, "import numpy").fingerprint("step")
    monkeypatch.setattr("study.build.fingerprint._version", lambda _: "0.1")
    assert SourceTree(tmp_path).fingerprint("step") != before


def test_the_closure_holds_all_that_python_loads_and_a_shard_loads_nothing_heavy(root):
    modules = ["study.simulation.shard", "blockel.methods.stable_bel"]
    code = f"import sys, {', '.join(modules)}; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    ours = {name for name in loaded if name.partition(".")[0] in ("blockel", "study")}
    assert ours <= SourceTree(root / "src").closure(*modules)
    assert not loaded & {"pandas", "matplotlib", "snakemake", "scipy.stats"}


@pytest.mark.parametrize(
    ("design", "method"),
    [("follower", "profile-bel"), ("group-curves", "stable-bel"), ("dropout", "stable-bel")],
)
def test_the_closure_holds_all_that_a_shard_has_loaded_when_it_ends(root, tmp_path, design, method):
    settings = {"design": design, "method": method, "seed": 1, "level": 0.95, "first": 0, "stop": 1}
    settings |= {"lengths": 1, "bands": 1, "resamples": 20}
    call = f"write_shard({settings}, {str(tmp_path / 'shard.csv')!r})"
    code = f"import sys; from study.hard.shard import write_shard; {call}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    ours = {name for name in loaded if name.partition(".")[0] in ("blockel", "study")}
    modules = "study.hard.shard", design_module(design), Job("", settings).method_module
    assert set(modules) <= ours <= SourceTree(root / "src").closure(*modules)
