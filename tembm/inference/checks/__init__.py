"""Signs that data break the assumptions. `assumptions` runs them all.

Most rest on `second_differences`. They look for an H that depends on the lag (`self_similarity`),
faults of the `instrument`, `other_motion` than FBM, and a `shared_signal` between paths.
"""
