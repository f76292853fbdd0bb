"""Markets as spreadsheet tables: workbooks and CSV files."""
