"""The journal of a long run: its file, and the proof that it belongs to this search."""
