"""H(t) at every point of a path, by a hidden Markov model. `pipeline` runs these steps:

- `states` lays out the hidden states, and gives the likelihood of a step in each;
- `chain` is their transition matrix, and `recursions` the forward-backward algorithm;
- `learning` finds the chain's rates, and `smoothing` then estimates the state at each point;
- `changes` finds the change points, and `reconstruction` holds the result.
"""
