Route #1: 4 2 6 5 3 7
Depots: 0
Cost 343.06711868567
