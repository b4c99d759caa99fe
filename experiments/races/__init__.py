"""`hea tune`: the engines of `tuning`, run on real trials and checked on held-out ones."""
