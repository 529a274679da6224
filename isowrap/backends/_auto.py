"""The default backend."""

from isowrap.backends._nauty import NautyBackend


class AutoBackend(NautyBackend):
    name = "auto"
