"""A module for each command of `railrel`, whose function of the same name returns the exit status."""
