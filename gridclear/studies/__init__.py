"""One module for each study, from its request to its result."""
