"""From the times that tables write to the periods of a market."""
