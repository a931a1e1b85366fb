"""The Markov process of a lane: its rules, charges, sectors, generator and solvers."""
