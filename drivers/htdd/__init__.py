"""The algorithm of Wang et al. (2019), Section IV, a module per stage; and its two baselines."""
