"""Who holds the rows in boosting: with one column each party itself, and otherwise its layer's trio."""
