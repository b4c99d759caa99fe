"""Plans: their routes, their figures, and the form in which a search holds them."""
