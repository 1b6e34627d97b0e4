"""The example data sets: all are bundled but one, which is downloaded on first use."""

import hashlib
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

from blockel.cache_folder import VARIABLE, writable_cache_folder
from blockel.errors import InputError
from blockel.wording import quote, suggest

if TYPE_CHECKING:
    import pandas as pd

NAMES = ("amenorrhea", "blues", "cbpp", "dietox", "epil", "guns", "pbcseq", "psid", "respiratory")
AMENORRHEA_URL = (
    "https://raw.githubusercontent.com/cran/glmtoolbox/"
    "d7966085375128a7f1899a7a8350a0ce4b353369/data/amenorrhea.rda"
)
AMENORRHEA_SHA256 = "c377b95cab1f0d718c23277a16e57d7a290b925e2e19c87e92530af718714e60"


def example_path(name: str) -> Path:
    if name not in NAMES:
        raise InputError(f"There is no example {quote(name)}. {suggest(name, NAMES, 'examples')}")
    return _amenorrhea() if name == "amenorrhea" else Path(__file__).parent / "data" / f"{name}.csv"


def load_example(name: str) -> "pd.DataFrame":
    """Load an example data set.

    Parameters
    ----------
    name : str
        "epil", seizure counts; "respiratory", a binary status; "dietox", the weights of pigs;
        "guns", violent crime in US states; "psid", wages; "cbpp", cases of a cattle disease out
        of each herd's size; "pbcseq", liver patients with missing covariates; or "blues" and
        "amenorrhea", two trials with dropout. The last is not bundled: its first use needs the
        network and the extra ``blockel[r]``. The README beside the files gives their sources.

    Returns
    -------
    pandas.DataFrame
        One row for each subject and visit.

    Examples
    --------
    >>> load_example("epil").shape
    (236, 9)
    """
    import pandas as pd

    return pd.read_csv(example_path(name)).drop(columns="rownames", errors="ignore")


def _amenorrhea() -> Path:
    """The published file as CSV, in the user's cache."""
    folder = writable_cache_folder("examples")
    if folder is None:
        raise InputError(f"The example 'amenorrhea' needs a cache. Name a folder in {VARIABLE}.")
    kept = folder / "amenorrhea.csv"
    if not kept.exists():
        from blockel.tables import read_table
        from blockel.tables.extras import import_reader

        import_reader("rdata", "r", "The example 'amenorrhea' is an R file, and R")
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            published, converted = Path(scratch, "amenorrhea.rda"), Path(scratch, kept.name)
            published.write_bytes(_download(AMENORRHEA_URL, AMENORRHEA_SHA256))
            table = read_table(published).rename(columns=str.lower)
            table.to_csv(converted, index=False, na_rep="NA", float_format="%g")
            converted.replace(kept)  # So that no reader finds half a file.
    return kept


def _download(url: str, sha256: str) -> bytes:
    from http.client import HTTPException  # Slow to import, and needed once.
    from urllib.request import urlopen

    try:
        with urlopen(url, timeout=30) as response:
            content: bytes = response.read()
    except (OSError, HTTPException) as error:
        raise InputError(
            f"This example needs the network once, and {url} could not be downloaded: {error}. "
            "The example 'blues' has dropout too, and is bundled."
        ) from None
    if hashlib.sha256(content).hexdigest() != sha256:
        raise InputError(
            f"The file from {url} does not have the expected SHA-256, and is not used."
        )
    return content
