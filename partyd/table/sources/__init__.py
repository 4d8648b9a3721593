"""Where rows come from: delimited text, workbooks and Parquet, with their headers and encodings."""
