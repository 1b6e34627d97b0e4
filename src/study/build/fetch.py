"""Supply an application's data, checked against their SHA-256."""

import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import pooch
import requests

from study.errors import StudyError


def fetch(
    copy: Path | str,
    output: Path,
    url: str,
    sha256: str,
    download: bool = False,
    timeout: float = 30,
    retries: int = 3,
) -> None:
    """Write the data to `output`: from `copy` if that is intact, and otherwise from `url`.

    Parameters
    ----------
    download
        Download even if the copy is intact.
    timeout
        Seconds that the server may stay silent.
    retries
        Further attempts after a failed or damaged download.
    """
    if download:
        reason = "A download was requested"
    elif not Path(copy).is_file():
        reason = f"{copy} is missing"
    elif pooch.file_hash(str(copy)) != sha256:
        reason = f"{copy} does not have the expected SHA-256"
    else:
        shutil.copyfile(copy, output)
        return
    print(f"{reason}: downloading {url}", file=sys.stderr)
    with TemporaryDirectory() as folder:
        source = pooch.create(
            folder,
            base_url="",
            registry={output.name: f"sha256:{sha256}"},
            urls={output.name: url},
            retry_if_failed=retries,
        )
        try:
            fetched = source.fetch(output.name, downloader=pooch.HTTPDownloader(timeout=timeout))
        except (ValueError, requests.RequestException) as error:
            raise StudyError(
                f"{reason}, and {url} did not give the data in {retries + 1} attempts: {error}\n"
                f"`git restore {copy}` brings back the copy that the repository ships."
            ) from error
        shutil.copyfile(fetched, output)
