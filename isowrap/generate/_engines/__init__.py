"""The methods of generation, each whole in its folder. They know no family, nor each other."""

from isowrap._compat.modules import retired_class as __getattr__  # noqa: F401
