"""From tables over time to the series and profiles of items."""
