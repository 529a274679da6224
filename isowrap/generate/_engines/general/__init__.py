"""The engines that run a `Problem`."""
