Route #1: 8 1 9 1 3
Route #2: 5 1 6
Depots: 1 1
Types: 0 0
Cost 737.219889904352
