"""The first stage of reading tables: CSV files, workbooks and instruments' transcripts become sheets of text."""
