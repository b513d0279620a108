"""The covering models' shared problem, and its solvers."""
