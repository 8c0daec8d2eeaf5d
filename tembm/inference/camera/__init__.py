"""Localisation noise and motion blur, and their one measurement. Read in this order:

- `settings`: the model of the camera, and the arguments that describe it;
- `outliers`: wrong links, which are set aside first;
- `spectra` and `power_law`: the spectrum of a piece of a path, and its likelihood;
- `mixed_model`: the fit of H and the noise to all pieces, at one exposure;
- `exposure` and `noise_levels`: which exposure, and whether the paths share their noise;
- `scores`: tests of whether H varies, through the camera;
- `measurement`: all of these in turn.
"""
