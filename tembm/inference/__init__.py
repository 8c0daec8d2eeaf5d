"""The public analyses, which accept tables and tracks from a camera. Most go beyond the paper.

The paper is Balcerek et al. (2025). Its models are fractional Brownian motion with one exponent H
(FBM), with a random exponent for each path (FBMRE), and with one that varies in time (MBM). In
TeMBM, H(t) is a smoothed telegraph process. "The paper's two cases" are those in which its
distribution is unimodal and bimodal. Changes of H(t) also add a slowly varying velocity, TeMBM's
*smooth part*.

The *speed* of a stretch is the typical size of its steps, usually on a logarithmic scale. It is not
a velocity. A *drift* is a constant velocity.

- `observations` checks the input of every analysis, and measures its `camera/` once;
- `checks/` warns of data that break the assumptions;
- `estimates` holds `tamsd`, `local_hurst` and `hurst_acvf`, and `global_hurst` gives one H;
- `classify/`, `reconstruct/` and `fit/` each hold the function of that name;
- `resampling` and `standard_error` are the statistical tools that they share.

A path is cut up in three ways. *Windows* have one length, and each gets an estimate of H. *Pieces*
cover a path to its end, and are pooled in one fit. The checks average over *blocks* of 32 points.
`resampling` and `fit/moments` also speak of blocks, but of windows, and define them.
"""
