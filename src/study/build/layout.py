"""Read from LaTeX's by-products where things landed: pages, and what references print as."""

import gzip
import json
import re
from collections import Counter, defaultdict
from pathlib import Path

from study.article.tex import GROUP

# SyncTeX's records of a page's start, and of glue and formulas from the main file. Those of boxes
# bear the line on which their paragraph ends.
_RECORD = re.compile(r"^(?:\{(?P<page>\d+)|[g$]1,(?P<line>\d+):)", re.M)
_LABEL = re.compile(r"\\newlabel\{([^{}]*)\}\{(" + GROUP + ")")
_CITATION = re.compile(r"\\bibcite\{([^{}]*)\}\{\{\d+\}\{([^{}]*)\}(" + GROUP + ")")


def write_layout(pdf: Path, output: Path) -> None:
    """Write the page of each line of LaTeX that has one, the labels' numbers and the citations."""
    counts: dict[int, Counter[int]] = defaultdict(Counter)
    page, synctex = 0, gzip.decompress(pdf.with_suffix(".synctex.gz").read_bytes())
    for record in _RECORD.finditer(synctex.decode(errors="replace")):
        if record["page"]:
            page = int(record["page"])
        else:
            counts[int(record["line"])][page] += 1
    aux = pdf.with_suffix(".aux").read_text(encoding="utf-8", errors="replace")
    layout = {
        "pages": {line: counts[line].most_common(1)[0][0] for line in sorted(counts)},
        "labels": dict(_LABEL.findall(aux)),
        "citations": {key: [authors, year] for key, year, authors in _CITATION.findall(aux)},
    }
    output.write_text(json.dumps(layout), encoding="utf-8")
