"""What a firm may choose: a multiplier on its curves, its quantities, or its capacities."""
