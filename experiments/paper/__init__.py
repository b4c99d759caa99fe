"""`hea reproduce`: the protocol of the paper, its tables, and its claims put to the test."""
