"""The mathematics of reliability targets: traffic, costs and optimisation. NaN stands for unknown."""
