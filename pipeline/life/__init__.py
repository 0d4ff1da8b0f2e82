"""Life data analysis on arrays: distributions, fitting, confidence intervals, goodness of fit and trends."""
