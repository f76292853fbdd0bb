"""Interruptible load as a remedy for withholding, after Yoo et al. (2015)."""
