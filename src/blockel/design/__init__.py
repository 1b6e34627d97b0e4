"""A formula and a data frame to a checked panel, with errors that name the columns."""
