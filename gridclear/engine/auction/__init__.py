"""The auction in which each seller knows only its own cost (Fang et al. 2018)."""
