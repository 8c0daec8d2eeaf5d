"""Fit a smoothed telegraph process, by the generalised method of moments (Hansen 1982).

`procedure` runs these steps, which the chapter "Fitting the model" works through:

- `window_table` estimates H in short windows, with the help of `through_noise` under a camera;
- `moments` measures mean products of those estimates, and predicts them for any model;
- `uncertainty` finds the covariance V of the measurements;
- `matching` turns the differences d between the two into the misfit d' V^-1 d;
- `search` looks for the models of small misfit;
- `fit_warnings` words the warnings, and `fitted` holds the result.
"""
