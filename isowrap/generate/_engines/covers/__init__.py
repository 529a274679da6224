"""Sets of candidates that cover items, one from each orbit of a group.

- `statement` checks the user's problem, and with `nesting` numbers it as an `instance`.
  `omissions` looks for items that were left out of it.
- `branching` is the exact-cover search, with its `items` and its `output`, and `first` is its test
  for the first set of an orbit. These kernels share a `state`, and read groups from `stabilizers`.
- `walker` runs them, and `tree` hands the search to the driver.
- `prescribed` adds a group that the results must have. Only `labeler` asks the backend.
"""
