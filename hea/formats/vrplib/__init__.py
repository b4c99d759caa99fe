"""VRPLIB files, in PyVRP's dialect.

The `vrplib` package is not used: it drops node ids, so rows out of order land on the wrong nodes,
and it checks nothing against DIMENSION.
"""
