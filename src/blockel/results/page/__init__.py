"""Choose and gather what the report shows."""

from blockel.results.page.gather import Options, page

__all__ = ["Options", "page"]
