"""The public analyses, which accept tables and tracks from a camera. Most go beyond the paper.

- `observations` checks the input of every analysis, and measures its `camera/` once;
- `checks/` warns of data that break the assumptions;
- `estimates` holds `tamsd`, `local_hurst` and `hurst_acvf`, and `global_hurst` gives one H;
- `classify/`, `reconstruct/` and `fit/` each hold the function of that name;
- `resampling` and `standard_error` are the statistical tools that they share.
"""
