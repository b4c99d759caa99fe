"""Reading and writing files. `reader.read_instance` and `solutions.read_solution` are the doors."""
