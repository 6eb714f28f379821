"""What the results say, in words, tables and one page of HTML."""
