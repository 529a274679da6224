"""Running any search: its pieces, workers and journal."""

from isowrap._pickles import retired_class as __getattr__  # noqa: F401
