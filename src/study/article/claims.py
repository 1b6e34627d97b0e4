"""Stop a build whose prose no longer matches its results."""

from study.article import numbers as numbers_file
from study.errors import StudyError
from study.provenance import PathLike


def check_claims(numbers: PathLike) -> None:
    """Raise if `numbers.json` holds a false claim. A trial run only marks them in its PDF."""
    content = numbers_file.read(numbers)
    false = [claim for claim in content["claims"] if not claim["holds"]]
    if not false or content["configuration"]["trial"]:
        return
    lines = ["The results do not support these words of the manuscript:"]
    for claim in false:
        lines.append(f'{claim["at"]}: "{claim["words"]}" needs')
        evidence = zip(claim["tests"], claim["values"], strict=True)
        lines += [f"    {test}\n      here: {values}" for test, values in evidence]
    lines.append(
        "Reword them, or set `trial: true` to get a PDF with them marked. "
        "`blockel-paper verify` shows which numbers moved."
    )
    raise StudyError("\n".join(lines))
