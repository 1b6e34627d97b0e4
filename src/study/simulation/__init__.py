"""The simulation study, from generated data to summary measures."""
