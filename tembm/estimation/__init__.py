"""The estimators of the paper, on arrays. The public functions wrap them in inference/estimates.py.

- `tracks` holds an ensemble, and `windows` cuts it up;
- `tamsd`, `likelihood` and `quadratic` are three estimators of H in a window, and `intervals` gives
  the first and the last their intervals;
- `local` lays the estimates out along the paths, and `acvf` computes their autocovariance.
"""
