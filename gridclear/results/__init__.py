"""Results as tables of columns, and the forms that are made from them."""
