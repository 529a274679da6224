"""Checking anyone's isomorphism code: a backend, a Python function or a program.

- `corpus` has the graphs to try, from `constructions`, and `samples` makes copies and near misses.
- A `Subject` answers questions within a time limit, and `roles` judges its answers.
- `trial` spends a budget on that. It hands each fault to `shrinking` and then to `explaining`.
- `functions` and `backends` hold the public calls, and `report` what they return.

The truth about classes and orders comes from the backend ``auto``, whichever one is selected.
"""
