"""The paper: simulation, epil analysis, numbers, tables and figures."""
