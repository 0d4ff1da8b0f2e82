"""Models beyond one distribution of independent lives: imperfect repair, frailty, unknown starts and mixtures."""
