"""What every model of the network clears: segments of curves, links and limits."""
