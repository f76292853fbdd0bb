"""Unit commitment and exchange orders: what runs, and what it is then paid."""
