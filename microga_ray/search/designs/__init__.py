"""How the search holds a design: as one row of floats."""
